//! A rename out of `files`, which restores.

use std::sync::Arc;

use jiff::SignedDuration;

use super::items::{Item, item_in};
use super::removing::leave_info;
use super::visit::Visit;
use crate::acl::Source;
use crate::catalog::{Name, Node, NodeId};
use crate::error::{Error, Result};
use crate::files::{ReadTx, WriteTx, locate_visible};
use crate::ops::trash::restoring::restore_object;
use crate::policy::{
    Delete, Found, Location, Route, TrashTarget, folder_path, refuse, true_path, veiled_path, visible_among,
};
use crate::store::{long_write, remove_stand_in};

/// A folder that is older was not made for this restore.
const JUST_MADE: SignedDuration = SignedDuration::from_secs(60);

pub fn restore_item(visit: &Visit<'_>, from: TrashTarget, name: &Name, folder: Location, new: &Name) -> Result<()> {
    let deletion = visit.read(|tx| item_in(visit, tx, from, name)?.ok_or_else(Error::not_found))?.deletion;
    long_write(visit.dms, &visit.caller, "restoring", |tx| {
        bring_back(visit, tx, &Item::locate(tx, deletion)?, &locate_visible(tx, folder)?, new)
    })
    .inspect(|()| leave_info(visit, from, name))
    .inspect_err(|_| visit.desktop(|desktop| desktop.note_refusal(visit.thread, deletion)))
}

fn bring_back(visit: &Visit<'_>, tx: &WriteTx<'_>, item: &Item, folder: &Found, name: &Name) -> Result<()> {
    let (object, node) = (&item.object, &item.object.node);
    let path = folder_path(tx, folder)?.join(name.as_bytes());
    let is_home = *name == node.name && (folder.container() == Some(node.parent) || make_way(tx, item, folder)?);
    // The program means to put the item back. But its folder is hidden, or has moved since the path was read.
    let is_astray = !is_home
        && path != true_path(tx, node)?
        && (path == veiled_path(tx, node)? || visit.desktop(|desktop| desktop.was_told(item.deletion, &path)));
    if is_astray {
        return Err(refuse(tx, object, "restore", "that path does not lead to its folder"));
    }
    restore_object(tx, object, Some(&path).filter(|_| !is_home))?;
    // To the caller this was a rename, which brings along what they knew of the name in the trash.
    tx.outdate(folder.object.node.id, name, node.inode);
    Ok(())
}

/// Where an item's folder is deleted too, programs make a new one of its name, which lacks the old one's ACL. Such
/// stand-ins are removed, so that the real folders can come back. Returns whether that was the case.
fn make_way(tx: &WriteTx<'_>, item: &Item, folder: &Found) -> Result<bool> {
    let deleted: Vec<_> = tx.ancestry(&item.object.node)?.into_iter().skip(1).take_while(|it| !it.is_live()).collect();
    let mut made = tx.ancestry(&folder.object.node)?;
    made.truncate(deleted.len());
    let path = |folders: &[Arc<Node>]| {
        (folders.last().map(|top| top.parent), Vec::from_iter(folders.iter().map(|folder| folder.name.clone())))
    };
    let are_visible = visible_among(tx, deleted.iter().cloned())?.len() == deleted.len();
    if deleted.is_empty() || !folder.is_node() || !are_visible || path(&made) != path(&deleted) {
        return Ok(false);
    }
    let mut inner = None;
    for node in &made {
        if !is_stand_in(tx, node, inner.replace(node.id))? {
            // The user means to put it back, and would not notice that it loses the old folder's entries.
            return match deleted.iter().any(|folder| has_set_rights(folder)) {
                true => Err(refuse(tx, &item.object, "restore", "another folder has the name of its own")),
                false => Ok(false),
            };
        }
    }
    for node in made {
        remove_stand_in(tx, tx.authorize(Delete, &tx.object(node, Route::Direct)?)?)?;
    }
    Ok(true)
}

/// Whether the caller has just made the folder, and it has nothing but the next stand-in.
fn is_stand_in(tx: &ReadTx<'_>, folder: &Node, inner: Option<NodeId>) -> Result<bool> {
    Ok(folder.creator == tx.identity.actor
        && tx.now.duration_since(folder.accessed).abs() < JUST_MADE
        && !has_set_rights(folder)
        && !folder.has_metadata
        && tx.listing(folder.id)?.children.values().copied().eq(inner)
        && tx.trashed_children(folder.id)?.is_empty()
        && tx.links_to(folder.id)?.is_empty())
}

fn has_set_rights(folder: &Node) -> bool {
    !folder.acl.inherits || folder.acl.entries.iter().any(|entry| entry.source != Source::Creation)
}
