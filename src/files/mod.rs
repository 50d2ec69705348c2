//! The drive as programs use it: what a name stands for, open handles, the version being written, and saves in
//! progress.

mod attributes;
mod backend;
mod deleting;
mod drafts;
mod handle;
mod in_place;
mod lingering;
mod listing;
mod memory;
mod mode;
mod naming;
mod opening;
mod saving;
mod set_id;
mod space;
mod staging;
mod state;
mod versioning;
mod writing;
mod written;

pub use attributes::{AttributeChange, Attributes, FileKind, Probe, describe, describe_node};
pub use backend::NewContent;
pub use deleting::delete_name;
pub use drafts::table::Drafts;
pub use drafts::unsent::UNSENT_FOLDER;
pub use handle::OpenFile;
pub use in_place::backend::InPlace;
pub use lingering::{deleted_but_open, lingering_attributes, locate_across_saves};
pub use listing::{DOTS, FolderEntry};
pub use memory::desktops::Desktop;
pub use memory::handles::HandleSlot;
pub use mode::{OpenMode, Opening};
pub use naming::asides::{aside_in, asides_in};
pub use naming::command_object::find_object;
pub use naming::destination::{Overwrite, require_adding, require_destination, require_new};
pub use naming::finding::{
    LastLink, any_child, link_text, locate, locate_visible, require_free, require_short, resolve, resolve_file,
    stored_child, trash_owner, visible_child, visible_node, walk,
};
pub use naming::past::past_names;
pub use naming::shortcuts::list_shortcuts;
pub use naming::virtual_folders::{parse_number, virtual_child, virtual_names};
pub use opening::{Span, close_file, flush, open_file, resize, sync_everything, sync_file, truncate, write_through};
pub use saving::asides::{end_aside, end_overdue_saves, set_aside};
pub use saving::completing::{Saving, half_saved, save, save_from};
pub use saving::new_files::{self, Waiting};
pub use saving::owners::is_keeping_owner;
pub use saving::patterns::{self, BUILT_IN, Creation, Making};
pub use saving::protection::{self, Protection};
pub use saving::side_files::{self, reconsider_copy, require_creating};
pub use saving::{guessing, vacancies};
pub use set_id::{granted_mode, has_set_id, is_mappable_by_others, without_set_id};
pub use space::counting::{count_ahead, count_quotas, count_quotas_if_due};
pub use space::room::{
    allowance_under, folder_quotas, is_used_up, own_quota, require_room, require_room_for_move, with_room,
};
pub use space::usage::{Space, visible_usage};
pub use staging::{Staging, broken_off, explain_unreadable};
pub use state::{Dms, Files, ReadTx, WriteTx};
pub use versioning::{expect_finishing, finish_version, finishing, record_writes, replace_content};
pub use writing::handing::{Opened, hand_out, require_readable, require_writable};
pub use written::{as_written, is_being_written, shown_versions};
