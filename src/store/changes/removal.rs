//! Deleting, and removing for good.

use std::sync::Arc;

use super::tree::{destroy, touch};
use crate::catalog::{Node, NodeId};
use crate::error::{Error, Result};
use crate::policy::{Action, Delete, Object, Permit, Prune, Purge, View};
use crate::store::audit::deed::Deed;
use crate::store::state::Memory;
use crate::store::versions::all_versions;
use crate::store::write_tx::WriteTx;

/// The actions that empty the trash.
pub trait Purges: Action<On = Object> {}

impl Purges for Purge {}

impl Purges for Prune {}

/// Deletes an object as `rm` does. A side file skips the trash, and so does a link: it may grant rights, which a
/// restore must not bring back unasked.
pub fn delete_object(tx: &WriteTx<'_, impl Memory>, permit: Permit<Delete>) -> Result<()> {
    let object = permit.object();
    if object.node.is_folder() && !tx.listing(object.node.id)?.children.is_empty() {
        return Err(Error::not_empty());
    }
    tx.record(Deed::Deleted, object)?;
    if object.node.is_side_file() { destroy(tx, &object.node) } else { move_to_trash(tx, permit) }
}

/// The caller records it, and sees to it that a folder's children go too.
pub fn move_to_trash(tx: &WriteTx<'_, impl Memory>, permit: Permit<Delete>) -> Result<()> {
    let node = &permit.object().node;
    if node.has_own_acl() {
        tx.make_durable();
    }
    if node.origin().is_some() {
        return destroy(tx, node);
    }
    touch(tx, node.parent)?;
    tx.catalog.update(node.id, |node| (node.deleted, node.checkout) = (Some(tx.stamp()), None))?;
    Ok(())
}

/// Removes a file whose current blob and inode go to another, and that has no past to keep.
pub fn dissolve_file(tx: &WriteTx<'_, impl Memory>, permit: Permit<Delete>) -> Result<()> {
    let file = tx.node(permit.object().node.id)?;
    touch(tx, file.parent)?;
    all_versions(tx, &file)?.iter().rev().skip(1).for_each(|empty| tx.delete_on_commit(empty.blob));
    Ok(tx.catalog.remove(file.id)?)
}

/// Removes an empty folder that stands where a deleted one is to come back.
pub fn remove_stand_in(tx: &WriteTx<'_, impl Memory>, permit: Permit<Delete>) -> Result<()> {
    let folder = permit.into_object();
    if !folder.node.is_folder() {
        return Err(Error::stale());
    }
    tx.record(Deed::MadeWayForRestore, &folder)?;
    destroy(tx, &folder.node)
}

/// Removes some of the links to an object that is about to be purged. Nobody would have rights through them any more,
/// so they would stay as hidden entries that keep their folders from being deleted.
pub fn purge_links(tx: &WriteTx<'_, impl Memory>, permit: &Permit<impl Purges>, links: &[NodeId]) -> Result<()> {
    let Some(origin) = still_deleted(tx, permit.object())? else { return Ok(()) };
    for id in links {
        if let Some(link) = tx.find_node(*id)?.filter(|link| link.origin() == Some(origin.id)) {
            tx.record(Deed::LostItsOrigin, &permit.object().beside(Arc::clone(&link)))?;
            destroy(tx, &link)?;
        }
    }
    Ok(())
}

/// Removes a deleted object for good, and returns the size of its versions. `None` if it has left the trash since the
/// permit was given, or is a folder that still holds something.
pub fn purge_object(tx: &WriteTx<'_, impl Memory>, permit: Permit<impl Purges>, deed: Deed) -> Result<Option<u64>> {
    let Some(node) = still_deleted(tx, permit.object())? else { return Ok(None) };
    let parts = [tx.children(node.id)?, tx.trashed_children(node.id)?].concat();
    if node.is_folder() && !parts.is_empty() {
        return Ok(None);
    }
    tx.record(deed, permit.object())?;
    purge_links(tx, &permit, &Vec::from_iter(tx.links_to(node.id)?.iter().map(|link| link.id)))?;
    let mut bytes = 0;
    for file in parts.iter().chain([&node]) {
        bytes += all_versions(tx, file)?.iter().map(|version| version.size).sum::<u64>();
    }
    tx.make_durable();
    destroy(tx, &node).map(|()| Some(bytes))
}

fn still_deleted(tx: &View<'_>, object: &Object) -> Result<Option<Arc<Node>>> {
    Ok(tx.find_node(object.node.id)?.filter(|node| !node.is_live() && node.deleted == object.node.deleted))
}
