//! The drive's trash as a desktop expects it: `/.Trash-UID` of the freedesktop.org trash specification.
//!
//! It is a view. `files` shows what the user sees in the trash, `info` says where each thing stood, and a rename into
//! `files` or out of it deletes or restores. Nothing of it is stored.

pub mod browsing;
pub mod info;
pub mod items;
pub mod opening;
pub mod putting;
pub mod removing;
pub mod renaming;
pub mod restoring;
pub mod visit;
