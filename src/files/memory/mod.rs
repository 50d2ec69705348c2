//! What a host knows in memory alone. A crash loses it, and leaves no file more open than it would have become.

pub mod asides;
pub mod desktops;
pub mod handles;
pub mod meter;
pub mod new_files;
pub mod shortcuts;
pub mod successions;
pub mod uses;
pub mod vacancies;
pub mod writers;
