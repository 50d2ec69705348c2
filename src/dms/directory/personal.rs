//! Keeps `/personal` in step with the users.

use std::sync::Arc;

use super::register::Register;
use crate::acl::{Acl, Activity, Entry, Grant, HolderKind};
use crate::catalog::{Body, Holder, Name, Node, NodeId};
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Result};

impl Tx<'_> {
    /// Makes, renames and sets aside the folders of the `changed` holders, and notes the new ones in them.
    pub(super) fn arrange_personal_folders(
        &self,
        permit: &Permit,
        before: &Register,
        changed: &mut [Holder],
    ) -> Result<()> {
        let name_of = |user: Option<&Holder>| user.filter(|user| !user.removed).map(|user| user.name.clone());
        let is_affected =
            |new: &&mut Holder| new.name.kind == HolderKind::User && name_of(before.get(new.id)) != name_of(Some(new));
        let users: Vec<_> = changed.iter_mut().filter(is_affected).collect();
        // All the old names are given up first, since users may swap theirs.
        for user in &users {
            if let Some(folder) = self.folder_in_personal(user)? {
                self.rename_out_of_the_way(permit, &folder, &format!("{}.removed", user.name.name))?;
            }
        }
        for user in users.into_iter().filter(|user| !user.removed) {
            let name = self.clear_the_way(permit, before, user)?;
            let folder = match self.folder_in_personal(user)? {
                Some(folder) => self.relocate(permit, &folder, NodeId::PERSONAL, name)?,
                None => self.make_personal_folder(permit, user, name)?,
            };
            user.personal = Some(folder.id);
        }
        Ok(())
    }

    /// A user is Admin of their folder, and may have deleted it or moved it elsewhere.
    fn folder_in_personal(&self, user: &Holder) -> Result<Option<Arc<Node>>> {
        let folder = user.personal.map(|id| self.find_node(id)).transpose()?.flatten();
        Ok(folder.filter(|folder| folder.is_live() && folder.parent == NodeId::PERSONAL))
    }

    /// Returns the name for the user's folder, once it is free.
    fn clear_the_way(&self, permit: &Permit, before: &Register, user: &Holder) -> Result<Name> {
        let name = Name::from(user.name.name.as_str());
        let Some(occupant) = self.child(NodeId::PERSONAL, &name)? else { return Ok(name) };
        // Users may rename their own folders, which must not let them hold up a colleague's arrival.
        let Some(owner) = before.holders.values().find(|holder| holder.personal == Some(occupant.id)) else {
            let message = format!("/personal/{name} is in the way of {}'s personal folder", user.name.name);
            return Err(Error::new(ErrorKind::Exists, message).hint("rename it, and move its content in afterwards"));
        };
        self.rename_out_of_the_way(permit, &occupant, &owner.name.name)?;
        Ok(name)
    }

    fn rename_out_of_the_way(&self, permit: &Permit, folder: &Node, stem: &str) -> Result<()> {
        let mut number = folder.id.0;
        let name = |number| Name::from(format!("{stem}-{number}").as_str());
        while self.child(NodeId::PERSONAL, &name(number))?.is_some() {
            number += 1;
        }
        self.relocate(permit, folder, NodeId::PERSONAL, name(number)).map(drop)
    }

    fn make_personal_folder(&self, permit: &Permit, user: &Holder, name: Name) -> Result<Arc<Node>> {
        let mut folder = self.draft(permit, NodeId::PERSONAL, name, Body::Folder)?;
        let owner = Entry::standing(user.id, HolderKind::User, Grant::Activities(Activity::ADMIN.into()));
        folder.acl = Acl { entries: vec![owner], inherits: false, ..Acl::default() };
        folder.uid = user.uid.unwrap_or(folder.uid);
        self.add(permit, folder)
    }
}
