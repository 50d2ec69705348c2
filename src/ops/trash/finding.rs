//! Listing the trash, and finding something in it.
//!
//! A deleted node keeps its parent, so its rights are worked out as those of any other.

use std::cmp::Reverse;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::catalog::{self, Body, Node, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, walk};
use crate::policy::{Caller, Object, StorePath, actor_name, limits, true_path, veiled_path, visible_among};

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

/// In the order of deletion.
pub fn list_trash(dms: &Dms, caller: &Caller, (): ()) -> Result<Vec<TrashItem>> {
    let mut items = dms.snapshot(caller, |tx| {
        let mut items = Vec::new();
        for parent in catalog::parents_of_trashed(tx)? {
            for object in visible_among(tx, tx.trashed_children(parent)?)? {
                items.extend(describe_trashed(tx, &object.node)?);
            }
        }
        Ok(items)
    })?;
    items.sort_by_key(|item| (item.deleted, item.id));
    Ok(items)
}

/// The visible objects in the trash that a key names, the last deleted first. There is at least one.
pub fn find_trashed(tx: &ReadTx<'_>, key: &TrashKey) -> Result<Vec<Object>> {
    let (mut found, what) = match key {
        TrashKey::Path(path) => (trashed_at(tx, path)?, format!("from {path}")),
        TrashKey::Id(id) => {
            let node = tx.find_node(*id)?.filter(|node| !node.is_live());
            (visible_among(tx, node)?, format!("with the id {}", id.0))
        }
    };
    if found.is_empty() {
        let error = Error::new(ErrorKind::NotFound, format!("the trash holds nothing {what}"));
        return Err(error.hint("dmsfs trash list"));
    }
    found.sort_by_key(|object| Reverse(object.node.deleted.map(|deleted| deleted.at)));
    Ok(found)
}

/// Runs `work` on a node that may lie in a hidden folder, whose name the usual messages would give away.
pub fn discreetly<T>(tx: &ReadTx<'_>, node: &Arc<Node>, needs: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let path = veiled_path(tx, node)?;
    let is_veiled = path != true_path(tx, node)?;
    work().map_err(|error| match error.kind {
        ErrorKind::Denied if is_veiled => Error::new(error.kind, format!("{path}: {needs}")),
        ErrorKind::Exists if is_veiled => Error::new(error.kind, format!("{path}: the name is taken")),
        // `explain`, which a refusal points to, knows only what is on the drive.
        ErrorKind::Denied => Error { hint: None, ..error },
        _ => error,
    })
}

/// Follows a path through live and deleted folders alike.
fn trashed_at(tx: &ReadTx<'_>, path: &StorePath) -> Result<Vec<Object>> {
    if path.parts().count() > 2 * limits::DEPTH {
        return Ok(Vec::new());
    }
    let (mut here, mut found) = (StorePath::root(), Vec::<Object>::new());
    for part in path.parts() {
        let live = walk(tx, &here, LastLink::Follow).ok().and_then(|folder| folder.container());
        let mut nodes = Vec::new();
        for parent in found.iter().map(|object| object.node.id).chain(live) {
            nodes.extend(catalog::trashed_named(tx, parent, &part.into())?);
        }
        (here, found) = (here.join(part), visible_among(tx, nodes)?);
    }
    if found.is_empty() {
        // Its folder may have been renamed since.
        return visible_among(tx, catalog::trashed_from(tx, path.as_bytes())?);
    }
    Ok(found)
}

fn describe_trashed(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<Option<TrashItem>> {
    let Some(deleted) = node.deleted else { return Ok(None) };
    let kind = match (&node.body, node.role) {
        (Body::Folder, _) => "folder",
        (Body::File(_), Role::Original) => "original",
        (Body::File(_), _) => "document",
        (Body::Symlink(_) | Body::Link(_), _) => "link",
    };
    let (path, by) = (veiled_path(tx, node)?, actor_name(tx, deleted.by)?);
    Ok(Some(TrashItem { id: node.id, path, kind: kind.to_owned(), deleted: deleted.at, by }))
}
