//! The trash, by commands and as a desktop expects it.

mod desktop;
mod finding;
mod purging;
mod restoring;

pub use desktop::browsing::{
    OpenTrashFolder, attributes, create_note, list, look_up, look_up_top, open_folder, set_attributes,
};
pub use desktop::info::{read_info, write_info};
pub use desktop::opening::{open_file, read_link, would_allow};
pub use desktop::removing::remove;
pub use desktop::renaming::rename;
pub use desktop::visit::Visit;
pub use finding::{TrashItem, TrashKey, list_trash};
pub use purging::purge_trashed;
pub use restoring::{RestoreTrashed, Untrashed, restore_trashed};
