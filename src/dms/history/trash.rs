//! Listing the trash, finding something in it, and purging it.
//!
//! A deleted node keeps its parent, so its rights are worked out as those of any other.

use std::cmp::Reverse;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::acl::Activity;
use crate::catalog::{Body, Node, NodeId, Role};
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::LastLink;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result, Route, StorePath, limits};

/// Stands in a path for the folders that the caller may not see.
const VEIL: &[u8] = b"...";

#[derive(Debug, Serialize, Deserialize)]
pub struct TrashItem {
    pub id: NodeId,
    pub path: StorePath,
    pub kind: String,
    pub deleted: Timestamp,
    pub by: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum TrashKey {
    /// Several objects may have stood there, one after another.
    Path(StorePath),
    Id(NodeId),
}

/// An object in the trash that the caller may purge, and after it all that it held.
pub(in crate::dms) struct Doomed {
    permit: Permit,
    pub objects: Vec<Object>,
}

impl Doomed {
    /// Returns how many objects they were.
    pub fn purge(self, tx: &Tx<'_>) -> Result<u64> {
        for object in self.objects.iter().rev() {
            tx.record(Action::Purge, object, None)?;
            tx.purge(&self.permit, &object.node)?;
        }
        Ok(self.objects.len() as u64)
    }
}

impl Dms {
    /// In the order of deletion.
    pub fn list_trash(&self, caller: &Caller, (): ()) -> Result<Vec<TrashItem>> {
        let mut items = Vec::new();
        // One transaction a folder, so that a long list keeps no writer waiting.
        for parent in self.read(caller, |tx| Ok(tx.parents_of_trashed()?))? {
            self.read(caller, |tx| {
                for object in tx.visible_among(tx.trashed_children(parent)?)? {
                    items.extend(tx.describe_trashed(&object.node)?);
                }
                Ok(())
            })?;
        }
        items.sort_by_key(|item| (item.deleted, item.id));
        Ok(items)
    }

    /// Removes for good all that the key finds, with what deleted folders held. Returns how many objects that was.
    pub fn purge_trashed(&self, caller: &Caller, key: TrashKey) -> Result<u64> {
        self.change(caller, |tx| {
            let mut purged = 0;
            for object in tx.find_trashed(&key)? {
                purged += tx.discreetly(&object.node, "that needs Admin on it and on all that it held", || {
                    tx.require_purging(&object)?.purge(tx)
                })?;
            }
            Ok(purged)
        })
    }
}

impl Tx<'_> {
    /// The visible objects in the trash that a key names, the last deleted first. There is at least one.
    pub(super) fn find_trashed(&self, key: &TrashKey) -> Result<Vec<Object>> {
        let (mut found, what) = match key {
            TrashKey::Path(path) => (self.trashed_at(path)?, format!("from {path}")),
            TrashKey::Id(id) => {
                let node = self.find_node(*id)?.filter(|node| !node.is_live());
                (self.visible_among(node)?, format!("with the id {}", id.0))
            }
        };
        if found.is_empty() {
            let error = Error::new(ErrorKind::NotFound, format!("the trash holds nothing {what}"));
            return Err(error.hint("dmsfs trash list"));
        }
        found.sort_by_key(|object| Reverse(object.node.deleted.map(|deleted| deleted.at)));
        Ok(found)
    }

    pub(in crate::dms) fn visible_among(&self, nodes: impl IntoIterator<Item = Arc<Node>>) -> Result<Vec<Object>> {
        let objects = nodes.into_iter().map(|node| self.object(node, Route::Direct));
        objects.filter(|object| !object.as_ref().is_ok_and(|object| !object.rights.sees())).collect()
    }

    /// The node's path, with all that lies above a hidden folder left out.
    pub(in crate::dms) fn veiled_path(&self, node: &Arc<Node>) -> Result<StorePath> {
        let (path, ancestry) = (self.true_path(node)?, self.ancestry(node)?);
        for above in ancestry.iter().skip(1).filter(|above| above.id != NodeId::ROOT) {
            if !self.rights_of(&self.identity, above, Route::Direct)?.sees() {
                let below = path.parts().skip(self.true_path(above)?.parts().count());
                return Ok(below.fold(StorePath::root().join(VEIL), StorePath::join));
            }
        }
        Ok(path)
    }

    /// Runs `work` on a node that may lie in a hidden folder, whose name the usual messages would give away.
    pub(super) fn discreetly<T>(&self, node: &Arc<Node>, needs: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let path = self.veiled_path(node)?;
        let is_veiled = path != self.true_path(node)?;
        work().map_err(|error| match error.kind {
            ErrorKind::Denied if is_veiled => Error::new(error.kind, format!("{path}: {needs}")),
            ErrorKind::Exists if is_veiled => Error::new(error.kind, format!("{path}: the name is taken")),
            // `explain`, which a refusal points to, knows only what is on the drive.
            ErrorKind::Denied => Error { hint: None, ..error },
            _ => error,
        })
    }

    /// Removes a node for good, and returns the size of its versions. The links to it go too: nobody has rights
    /// through them any more, so they would stay as hidden entries that keep their folders from being deleted.
    pub(super) fn purge(&self, permit: &Permit, node: &Arc<Node>) -> Result<u64> {
        for link in self.links_to(node.id)? {
            self.record(Action::Delete, &self.object(link.clone(), Route::Direct)?, Some("its origin is gone".into()))?;
            self.destroy(permit, &link)?;
        }
        let mut bytes = 0;
        for file in [vec![node.clone()], self.children(node.id)?, self.trashed_children(node.id)?].concat() {
            bytes += self.all_versions(&file)?.iter().map(|version| version.size).sum::<u64>();
        }
        self.make_durable();
        self.destroy(permit, node).map(|()| bytes)
    }

    pub(in crate::dms) fn require_purging(&self, top: &Object) -> Result<Doomed> {
        // Write is enough to delete a side file for good, and nobody has Admin on a private one.
        let needed = |object: &Object| if object.node.is_side_file() { Activity::WRITE } else { Activity::ADMIN };
        let permit = self.require(top, needed(top), "purge")?;
        let (mut doomed, mut waiting) = (Vec::new(), vec![top.clone()]);
        while let Some(object) = waiting.pop() {
            let held = if object.node.is_folder() { self.trashed_children(object.node.id)? } else { Vec::new() };
            for node in held {
                let child = self.object(node, Route::Direct)?;
                let is_admin = child.rights.held.contains(needed(&child));
                let _ = self.require_that(is_admin, top, "purge", "that needs Admin on all that it held")?;
                waiting.push(child);
            }
            doomed.push(object);
        }
        Ok(Doomed { permit, objects: doomed })
    }

    /// Follows a path through live and deleted folders alike.
    fn trashed_at(&self, path: &StorePath) -> Result<Vec<Object>> {
        if path.parts().count() > 2 * limits::DEPTH {
            return Ok(Vec::new());
        }
        let (mut here, mut found) = (StorePath::root(), Vec::<Object>::new());
        for part in path.parts() {
            let live = self.walk(&here, LastLink::Follow).ok().and_then(|folder| folder.container());
            let mut nodes = Vec::new();
            for parent in found.iter().map(|object| object.node.id).chain(live) {
                nodes.extend(self.trashed_named(parent, &part.into())?);
            }
            (here, found) = (here.join(part), self.visible_among(nodes)?);
        }
        if found.is_empty() {
            // Its folder may have been renamed since.
            return self.visible_among(self.trashed_from(path.as_bytes())?);
        }
        Ok(found)
    }

    fn describe_trashed(&self, node: &Arc<Node>) -> Result<Option<TrashItem>> {
        let Some(deleted) = node.deleted else { return Ok(None) };
        let kind = match (&node.body, node.role) {
            (Body::Folder, _) => "folder",
            (Body::File(_), Role::Original) => "original",
            (Body::File(_), _) => "document",
            (Body::Symlink(_) | Body::Link(_), _) => "link",
        };
        let (path, by) = (self.veiled_path(node)?, self.actor_name(deleted.by)?);
        Ok(Some(TrashItem { id: node.id, path, kind: kind.to_owned(), deleted: deleted.at, by }))
    }
}
