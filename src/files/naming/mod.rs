//! What names and paths stand for on the drive.

pub mod asides;
pub mod command_object;
pub mod databases;
pub mod destination;
pub mod finding;
pub mod past;
pub mod shortcuts;
pub mod virtual_folders;
