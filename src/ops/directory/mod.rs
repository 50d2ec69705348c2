//! Users, groups, org units and roles.
//!
//! Every change takes one course (`change.rs`): it edits a copy of the directory in memory (`register.rs`), by hand
//! (`editing.rs`) or to match a roster (`following.rs`); the guards compare the copy with the original; and the
//! difference is stored.

mod account;
mod change;
mod draft;
mod editing;
mod following;
mod guards;
mod listing;
mod matching;
mod personal;
mod register;
mod roster;
mod spelling;

pub use account::DirectoryChange;
pub use editing::{
    AddHolder, ChangeMembers, RemoveHolder, RenameHolder, SetUid, add_holder, add_members, remove_holder,
    remove_members, rename_holder, set_uid,
};
pub use following::{ApplyRoster, apply_roster};
pub use listing::{HolderDetails, HolderSummary, export_roster, list_holders, show_holder};
pub use roster::{Listed, Missing, Roster, Source};
pub use spelling::Spelling;
