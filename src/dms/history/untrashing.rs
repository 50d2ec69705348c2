//! Bringing objects back from the trash.

use std::cmp::Reverse;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::TrashKey;
use crate::acl::Activity;
use crate::catalog::{Node, Role};
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::{Found, LastLink};
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result, Route, Spot, StorePath};

#[derive(Debug, Serialize, Deserialize)]
pub struct RestoreTrashed {
    /// Of several objects, the last deleted is meant.
    pub key: TrashKey,
    pub to: Option<StorePath>,
    /// With all that a folder held and the caller can see.
    pub recursive: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Untrashed {
    pub path: StorePath,
    /// With the folders that had to come back first.
    pub objects: u64,
    /// How many visible objects that the folder held are still in the trash.
    pub left: u64,
}

impl Dms {
    pub fn restore_trashed(&self, caller: &Caller, request: RestoreTrashed) -> Result<Untrashed> {
        self.change(caller, |tx| {
            let object = tx.object_to_restore(&request)?;
            let needs = match request.to {
                Some(_) => "that needs Admin on it, and CreateDoc on the new folder",
                None => "that needs the right to delete it, and CreateDoc on its folder",
            };
            tx.discreetly(&object.node, needs, || {
                let mut objects = tx.restore_object(&object, request.to.as_ref())?;
                let node = tx.node(object.node.id)?;
                if request.recursive {
                    objects += tx.restore_content(&node)?;
                }
                Ok(Untrashed { path: tx.veiled_path(&node)?, objects, left: tx.held_in_trash(&node)?.len() as u64 })
            })
        })
    }
}

impl Tx<'_> {
    /// Brings an object back, and a folder with what went to the trash along with it. Returns how many came back.
    pub(in crate::dms) fn restore_object(&self, object: &Object, to: Option<&StorePath>) -> Result<u64> {
        let mut restored = match to {
            Some(to) => self.restore_elsewhere(object, to).map(|()| 1)?,
            None => self.restore_with_folders(&object.node)?,
        };
        let Some(deleted) = object.node.deleted.filter(|_| object.node.is_folder()) else { return Ok(restored) };
        let mut folders = vec![object.node.id];
        while let Some(folder) = folders.pop() {
            let mut held = self.trashed_children(folder)?;
            held.retain(|node| node.deleted == Some(deleted));
            for Object { node, .. } in self.visible_among(held)? {
                self.restore_in_place(&node)?;
                restored += 1;
                folders.extend(node.is_folder().then_some(node.id));
            }
        }
        Ok(restored)
    }

    /// A recursive restore may also start from a folder that was never deleted, or is back already.
    fn object_to_restore(&self, request: &RestoreTrashed) -> Result<Object> {
        let absence = match self.find_trashed(&request.key) {
            Ok(found) => return found.into_iter().next().ok_or_else(Error::not_found),
            Err(error) => error,
        };
        match (&request.key, &request.to) {
            (TrashKey::Path(path), None) if request.recursive && absence.kind == ErrorKind::NotFound => {
                self.resolve(path, LastLink::Follow).ok().filter(|object| object.node.is_folder()).ok_or(absence)
            }
            _ => Err(absence),
        }
    }

    fn restore_with_folders(&self, node: &Arc<Node>) -> Result<u64> {
        let mut deleted = self.ancestry(node)?;
        deleted.retain(|node| !node.is_live());
        deleted.iter().rev().try_for_each(|node| self.restore_in_place(node))?;
        Ok(deleted.len() as u64)
    }

    /// Of those that had one name, the last deleted comes back.
    fn restore_content(&self, top: &Arc<Node>) -> Result<u64> {
        let (mut restored, mut waiting) = (0, vec![Arc::clone(top)]);
        while let Some(folder) = waiting.pop() {
            let live = self.visible_among(self.children(folder.id)?)?;
            waiting.extend(live.into_iter().map(|object| object.node).filter(|node| node.is_folder()));
            for Object { node, .. } in self.held_in_trash(&folder)? {
                if self.child(folder.id, &node.name)?.is_none() {
                    self.restore_in_place(&node)?;
                    restored += 1;
                    waiting.push(node);
                }
            }
        }
        Ok(restored)
    }

    /// The last deleted first.
    fn held_in_trash(&self, folder: &Node) -> Result<Vec<Object>> {
        let mut held = if folder.is_folder() { self.trashed_children(folder.id)? } else { Vec::new() };
        held.sort_by_key(|node| Reverse(node.deleted.map(|deleted| deleted.at)));
        self.visible_among(held)
    }

    fn restore_in_place(&self, node: &Arc<Node>) -> Result<()> {
        let object = self.object(Arc::clone(node), Route::Direct)?;
        let mut folder = Found::node(self.object(self.node(node.parent)?, Route::Direct)?);
        if node.role == Role::Original {
            folder.spot = Spot::Originals(node.parent);
        }
        let _ = self.require_deleting(&folder, &object)?;
        let (permit, _) = self.require_adding(&folder)?;
        self.require_free(&folder, &node.name).map_err(|error| error.hint("rename that, or restore with --to"))?;
        self.revive(&permit, &object, "from the trash")
    }

    fn restore_elsewhere(&self, object: &Object, to: &StorePath) -> Result<()> {
        let _ = self.require(object, Activity::ADMIN, "move")?;
        if object.node.role == Role::Original {
            return Err(Error::new(ErrorKind::Unsupported, "a further original returns only to its own document"));
        }
        let (permit, folder, name) = self.require_destination(object, to)?;
        // The object would bring its entries along.
        let reason = "a link's own ACL lets nothing be moved in";
        let _ = self.require_that(!folder.rights.lent, &folder, "restore into", reason)?;
        self.relocate(&permit, &object.node, folder.node.id, name)?;
        self.revive(&permit, object, "from the trash, to another place")
    }

    fn revive(&self, permit: &Permit, object: &Object, detail: &str) -> Result<()> {
        let node = self.edit(permit)?.update(object.node.id, |node| (node.deleted, node.changed) = (None, self.now))?;
        self.touch(permit, node.parent)?;
        self.make_durable();
        self.record(Action::Restore, &object.beside(node), Some(detail.to_owned()))
    }
}
