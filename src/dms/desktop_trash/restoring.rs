//! A rename out of `files`, which restores.

use std::sync::Arc;

use jiff::SignedDuration;

use super::Visit;
use super::items::Item;
use crate::acl::Source;
use crate::catalog::Node;
use crate::dms::audit::Action;
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Error, Name, NodeId, Place, Result, Route, TrashSpot};

/// A folder that is older was not made for this restore.
const JUST_MADE: SignedDuration = SignedDuration::from_secs(60);

impl Visit<'_> {
    pub(super) fn restore(&self, from: TrashSpot, name: &Name, folder: Place, new: &Name) -> Result<()> {
        let deletion = self.read(|tx| self.item_in(tx, from, name)?.ok_or_else(Error::not_found))?.deletion;
        self.change(|tx| self.bring_back(tx, &Item::locate(tx, deletion)?, &tx.locate_visible(folder)?, new))
            .inspect(|()| self.leave_info(from, name))
            .inspect_err(|_| self.desktop(|desktop| desktop.note_refusal(self.thread, deletion)))
    }

    fn bring_back(&self, tx: &Tx<'_>, item: &Item, folder: &Found, name: &Name) -> Result<()> {
        let (object, node) = (&item.object, &item.object.node);
        let path = tx.folder_path(folder)?.join(name.as_bytes());
        let is_home = *name == node.name && (folder.container() == Some(node.parent) || make_way(tx, item, folder)?);
        // The program means to put the item back. But its folder is hidden, or has moved since the path was read.
        let is_astray = !is_home
            && path != tx.true_path(node)?
            && (path == tx.veiled_path(node)? || self.desktop(|desktop| desktop.was_told(item.deletion, &path)));
        if is_astray {
            return Err(tx.refuse(object, "restore", "that path does not lead to its folder"));
        }
        tx.restore_object(object, Some(&path).filter(|_| !is_home))?;
        // The kernel may have moved an entry here that it had with a long lifetime.
        tx.outdate(folder.object.node.id, name, node.serial);
        Ok(())
    }
}

/// Where an item's folder is deleted too, programs make a new one of its name, which lacks the old one's ACL. Such
/// stand-ins are removed, so that the real folders can come back. Returns whether that was the case.
fn make_way(tx: &Tx<'_>, item: &Item, folder: &Found) -> Result<bool> {
    let deleted: Vec<_> = tx.ancestry(&item.object.node)?.into_iter().skip(1).take_while(|it| !it.is_live()).collect();
    let mut made = tx.ancestry(&folder.object.node)?;
    made.truncate(deleted.len());
    let path = |folders: &[Arc<Node>]| {
        (folders.last().map(|top| top.parent), Vec::from_iter(folders.iter().map(|folder| folder.name.clone())))
    };
    let are_visible = tx.visible_among(deleted.iter().cloned())?.len() == deleted.len();
    if deleted.is_empty() || !folder.is_node() || !are_visible || path(&made) != path(&deleted) {
        return Ok(false);
    }
    let mut inner = None;
    for node in &made {
        if !is_stand_in(tx, node, inner.replace(node.id))? {
            // The user means to put it back, and would not notice that it loses the old folder's entries.
            return match deleted.iter().any(|folder| has_set_rights(folder)) {
                true => Err(tx.refuse(&item.object, "restore", "another folder has the name of its own")),
                false => Ok(false),
            };
        }
    }
    for node in made {
        let above = Found::node(tx.object(tx.node(node.parent)?, Route::Direct)?);
        let stand_in = tx.object(node, Route::Direct)?;
        let permit = tx.require_deleting(&above, &stand_in)?;
        tx.record(Action::Delete, &stand_in, Some("it was empty, and made way for a restore".to_owned()))?;
        tx.destroy(&permit, &stand_in.node)?;
    }
    Ok(true)
}

/// Whether the caller has just made the folder, and it has nothing but the next stand-in.
fn is_stand_in(tx: &Tx<'_>, folder: &Node, inner: Option<NodeId>) -> Result<bool> {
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
