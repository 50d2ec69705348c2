//! Commands for users, groups, org units and roles.

use crate::acl::{HolderKind, HolderName};
use crate::ops::directory::{
    AddHolder, ApplyRoster, ChangeMembers, DirectoryChange, HolderDetails, HolderSummary, RemoveHolder, RenameHolder,
    Roster, SetUid, add_holder, add_members, apply_roster, export_roster, list_holders, remove_holder, remove_members,
    rename_holder, set_uid, show_holder,
};

commands! {
    add_holder(AddHolder) -> DirectoryChange;
    remove_holder(RemoveHolder) -> DirectoryChange;
    rename_holder(RenameHolder) -> DirectoryChange;
    set_uid(SetUid) -> DirectoryChange;
    add_members(ChangeMembers) -> DirectoryChange;
    remove_members(ChangeMembers) -> DirectoryChange;
    apply_roster(ApplyRoster) -> DirectoryChange;
    list_holders(HolderKind) -> Vec<HolderSummary>;
    show_holder(HolderName) -> HolderDetails;
    export_roster(()) -> Roster;
}
