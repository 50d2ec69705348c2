//! Deleting files, links and folders.

use crate::acl::Activity;
use crate::catalog::Role;
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::saving::{new_files, vacancies};
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Name, NodeId, Place, Result};

impl Dms {
    /// Deletes what stands at a name. The kernel has seen to it that `unlink` and `rmdir` each meet their kind.
    pub fn delete(&self, caller: &Caller, folder: Place, name: &Name) -> Result<()> {
        self.change(caller, |tx| {
            let folder = tx.locate(folder)?;
            let object = tx.visible_node(&folder, name, "delete")?;
            if let Some((aside, _)) = tx.aside_in(&folder, name)? {
                // Renaming aside is no way round Delete: the document goes back to its name.
                let _ = tx.require_saving(&object)?;
                tx.end_aside(&aside);
                return Ok(());
            }
            let permit = tx
                .require_deleting(&folder, &object)
                .inspect_err(|_| new_files::note_refused_save(tx, &object.node))?;
            vacancies::note(tx, &object)?;
            tx.delete(&permit, &object)
        })
    }
}

impl Tx<'_> {
    pub(super) fn visible_node(&self, folder: &Found, name: &Name, verb: &str) -> Result<Object> {
        let child = self.visible_child(folder, name)?;
        if !child.is_node() {
            return Err(self.refuse(&child.object, &format!("{verb} this view of"), "it is read-only"));
        }
        Ok(child.object)
    }

    /// Refuses, whatever the rights, to take away what something else stands on.
    pub(super) fn require_loose(&self, object: &Object, verb: &str) -> Result<()> {
        if self.is_origin_of(&object.node, object.route)? {
            return Err(self.refuse(object, verb, "that cannot be done through a link"));
        }
        if object.node.id == NodeId::PERSONAL {
            return Err(self.refuse(object, verb, "the users' folders belong there"));
        }
        Ok(())
    }

    pub(in crate::dms) fn require_deleting(&self, folder: &Found, object: &Object) -> Result<Permit> {
        self.require_loose(object, "delete")?;
        let node = &object.node;
        // A gate's rights are those on its start, not those on any folder.
        let del_child = folder.is_node().then_some((Activity::DEL_CHILD, &folder.object));
        let any_of = |activities: &[Activity]| {
            let ways: Vec<_> = activities.iter().map(|activity| (*activity, object)).chain(del_child).collect();
            self.require_any(object, "delete", &ways)
        };
        let permit = match node.role {
            Role::Side(_) => any_of(&[Activity::WRITE, Activity::DELETE])?,
            Role::Original => self.require(object, Activity::WRITE_FILE, "delete")?,
            Role::Ordinary if node.is_folder() => self.require(object, Activity::DELETE_FOL, "delete")?,
            Role::Ordinary if node.origin().is_some() => {
                let empties = del_child.is_some() && folder.object.rights.held.contains(Activity::DEL_CHILD);
                let reason = "that is for its maker, an Admin of its origin, or whoever has DelChild on its folder";
                self.require_that(self.keeps_link(object) || empties, object, "remove the link", reason)?
            }
            Role::Ordinary => any_of(&[Activity::DELETE])?,
        };
        self.require_not_checked_out(object, "delete")?;
        Ok(permit)
    }

    /// Whether the caller made a link, or is an Admin of its origin.
    pub(super) fn keeps_link(&self, link: &Object) -> bool {
        link.node.creator == self.identity.actor || link.rights.controls
    }

    pub(super) fn delete(&self, permit: &Permit, object: &Object) -> Result<()> {
        let node = &object.node;
        if node.is_folder() && !self.listing(node.id)?.children.is_empty() {
            return Err(Error::new(ErrorKind::NotEmpty, "the folder is not empty"));
        }
        self.record(Action::Delete, object, None)?;
        if node.has_own_acl() {
            self.make_durable();
        }
        if node.is_side_file() || node.origin().is_some() {
            return self.destroy(permit, node);
        }
        self.move_to_trash(permit, node)
    }
}
