//! Changes by hand, one holder at a time.

use serde::{Deserialize, Serialize};

use super::account::DirectoryChange;
use super::change::{change_directory, change_register};
use super::draft::Draft;
use super::register::Register;
use crate::acl::{HolderId, HolderKind, HolderName};
use crate::catalog::{self, Holder};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx};
use crate::policy::{Caller, holder_named, user_named};

#[derive(Debug, Deserialize, Serialize)]
pub struct AddHolder {
    pub kind: HolderKind,
    pub name: String,
    pub uid: Option<u32>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct RemoveHolder {
    pub holder: HolderName,
    pub dry_run: bool,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct RenameHolder {
    pub holder: HolderName,
    pub new_name: String,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct SetUid {
    pub user: String,
    pub uid: u32,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct ChangeMembers {
    pub holder: HolderName,
    pub members: Vec<HolderName>,
    pub dry_run: bool,
}

impl ChangeMembers {
    /// As much of the directory as the change needs, so that it takes no longer in a large one.
    fn register(&self, tx: &ReadTx<'_>) -> Result<Register> {
        let named = [&self.holder].into_iter().chain(&self.members).map(|name| catalog::find_holder(tx, name));
        let named = named.collect::<std::result::Result<Vec<_>, _>>()?;
        let ids: Vec<HolderId> = named.iter().flatten().map(|holder| holder.id).collect();
        // Saying whom a NoAuth no longer holds for takes all the members of the holder that has it.
        let above = Register::load_above(tx, ids.iter().take(1).copied().collect())?;
        if catalog::holders_with_no_auth(tx, tx.now)?.iter().any(|barred| above.holders.contains_key(barred)) {
            return Register::load(tx);
        }
        Register::load_above(tx, [ids, vec![HolderId::EVERYONE]].concat())
    }
}

/// A user also gets a personal folder.
pub fn add_holder(dms: &Dms, caller: &Caller, request: AddHolder) -> Result<DirectoryChange> {
    let AddHolder { kind, name, uid } = request;
    change_directory(dms, caller, false, |draft| {
        if uid.is_some() != (kind == HolderKind::User) {
            return Err(Error::new(ErrorKind::Invalid, "a user needs a uid, and no other holder has one"));
        }
        draft.put_checked(draft.new_holder(HolderName { kind, name: name.clone() }, uid)?)
    })
}

/// The holder's entries stay where they are, and hold for nobody. Deleting them could leave a link without an
/// own ACL, and so open it to all who may see its origin.
pub fn remove_holder(dms: &Dms, caller: &Caller, request: RemoveHolder) -> Result<DirectoryChange> {
    change_directory(dms, caller, request.dry_run, |draft| {
        let holder = draft.changeable(&request.holder)?;
        if let Some(source) = &holder.source {
            draft.warnings.push(format!("a sync makes a new {} while {source} still lists it", holder.name));
        }
        // Without its source's id, no sync brings this one back with its rights.
        draft.after.put(Holder { removed: true, source_id: None, ..holder });
        Ok(())
    })
}

pub fn rename_holder(dms: &Dms, caller: &Caller, request: RenameHolder) -> Result<DirectoryChange> {
    change_directory(dms, caller, false, |draft| {
        let mut holder = draft.changeable(&request.holder)?;
        holder.name.name.clone_from(&request.new_name);
        draft.put_checked(holder)
    })
}

pub fn set_uid(dms: &Dms, caller: &Caller, request: SetUid) -> Result<DirectoryChange> {
    change_directory(dms, caller, false, |draft| {
        draft.put_checked(Holder { uid: Some(request.uid), ..user_named(draft.tx, &request.user)? })
    })
}

pub fn add_members(dms: &Dms, caller: &Caller, request: ChangeMembers) -> Result<DirectoryChange> {
    change_register(
        dms,
        caller,
        request.dry_run,
        |tx| request.register(tx),
        |draft| {
            let container = draft.changeable(&request.holder)?;
            for member in &request.members {
                require_may_contain(&container.name, member)?;
                draft.after.memberships.insert((container.id, holder_named(draft.tx, member)?.id));
            }
            Ok(())
        },
    )
}

pub fn remove_members(dms: &Dms, caller: &Caller, request: ChangeMembers) -> Result<DirectoryChange> {
    change_register(
        dms,
        caller,
        request.dry_run,
        |tx| request.register(tx),
        |draft| {
            let container = draft.changeable(&request.holder)?;
            let members = request.members.iter().map(|member| holder_named(draft.tx, member));
            let members = members.collect::<Result<Vec<_>>>()?;
            for member in &members {
                if !draft.before.memberships.contains(&(container.id, member.id)) {
                    let message = format!("{} is not a direct member of {}", member.name, container.name);
                    let hint = format!("dmsfs {} show {}", container.name.kind.word(), container.name.name);
                    return Err(Error::new(ErrorKind::NotFound, message).hint(hint));
                }
                draft.after.memberships.remove(&(container.id, member.id));
            }
            let remaining = draft.after.users_in(container.id);
            for member in members.iter().filter(|member| remaining.contains(&member.id)) {
                draft.warnings.push(format!("{} is still in {}, through another member", member.name, container.name));
            }
            Ok(())
        },
    )
}

impl Draft<'_, '_> {
    fn changeable(&self, name: &HolderName) -> Result<Holder> {
        let holder = holder_named(self.tx, name)?;
        if holder.id == HolderId::EVERYONE {
            let error = Error::new(ErrorKind::Invalid, format!("{name} is built in, and always contains every user"));
            return Err(error.hint("dmsfs role add NAME makes a role that you can change"));
        }
        Ok(holder)
    }

    fn put_checked(&mut self, holder: Holder) -> Result<()> {
        let changed = [holder.id].into();
        self.after.put(holder);
        self.after.require_distinct(&changed, |_, error| error)
    }
}

pub fn require_may_contain(container: &HolderName, member: &HolderName) -> Result<()> {
    if container.kind.may_contain(member.kind) && container != member {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Invalid, format!("{container} cannot contain {member}"))
        .hint("a group, org or role contains others of its own type or an earlier one: user, group, org, role"))
}
