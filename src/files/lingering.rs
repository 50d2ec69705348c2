//! Inodes that outlive their name, or the caller's rights: those that are open, and those just replaced by a save.

use std::sync::Arc;

use super::attributes::Attributes;
use super::memory::writers::Part;
use super::naming::finding::locate_visible;
use super::state::ReadTx;
use super::written::as_written;
use crate::catalog::{Inode, Node};
use crate::error::{ErrorKind, Result};
use crate::policy::{Found, Location, Route, Target, object_on_route, require_visible};

/// `fstat` names no handle, so whoever has the inode open is answered.
pub fn lingering_attributes(tx: &ReadTx<'_>, location: Location) -> Result<Option<Attributes>> {
    let Target::Node(inode) = location.target else { return Ok(None) };
    let files = &tx.files.open_files;
    let inode = files.meant_by(inode, tx.caller.uid);
    let Some(file) = files.held_by(inode, tx.caller.uid) else {
        return Ok(just_replaced(tx, location)?.map(|(_, old)| Attributes::of(&old, location)));
    };
    let attributes = match tx.node_by_inode(inode)? {
        Some(node) => Some(Attributes::of(&*as_written(tx, &node)?, location)),
        None => files.retired(inode).map(|retired| Attributes { links: 0, ..Attributes::of(&retired.node, location) }),
    };
    let size = file.metadata()?.len();
    Ok(attributes.map(|attributes| Attributes { size, blocks: size.div_ceil(512), ..attributes }))
}

/// `fchmod` and `futimens` name no handle either, and reach a file in the trash if the caller has it open.
pub fn deleted_but_open(tx: &ReadTx<'_>, location: Location) -> Result<Option<Found>> {
    let Target::Node(inode) = location.target else { return Ok(None) };
    let is_held = || tx.files.open_files.held_by(inode, tx.caller.uid).is_some();
    let node = tx.node_by_inode(inode)?.filter(|node| !node.is_live() && is_held());
    node.map(|node| object_on_route(tx, node, location.route).map(Found::node)).transpose()
}

/// As [`locate_visible`], for what belongs to a document and not to its content, and so outlasts a save.
pub fn locate_across_saves(tx: &ReadTx<'_>, location: Location) -> Result<Found> {
    match locate_visible(tx, location) {
        Err(error) if error.kind == ErrorKind::Stale => match being_saved(tx, location)? {
            Some(document) => Ok(document),
            None => Ok(just_replaced(tx, location)?.ok_or(error)?.0),
        },
        located => located,
    }
}

/// The document that the caller is saving through an inode that it no longer has. `cp -p` sets its times so.
fn being_saved(tx: &ReadTx<'_>, location: Location) -> Result<Option<Found>> {
    let Target::Node(named) = location.target else { return Ok(None) };
    let (files, actor) = (&tx.files.open_files, tx.identity.actor);
    let inode = files.meant_by(named, tx.caller.uid);
    if files.find_writer(inode, |writer| (writer.actor == actor && writer.part == Part::Saving).then_some(())).is_none()
    {
        return Ok(None);
    }
    tx.note_side_effect();
    document_behind(tx, inode)?.map_or(Ok(None), |document| visible_on(tx, document, location.route))
}

fn visible_on(tx: &ReadTx<'_>, document: Arc<Node>, route: Route) -> Result<Option<Found>> {
    if !document.is_live() {
        return Ok(None);
    }
    let document = Found::node(object_on_route(tx, document, route)?);
    require_visible(tx, &document.object).map(|()| Some(document))
}

/// A save may fall between a program's look-up and its `open`, and the program must get the old content, not an
/// error. Returns the document, which the caller can see, and the node as it was.
///
/// Not so if the look-up may be an old one, from before the save: then an error makes the caller look again.
pub fn just_replaced(tx: &ReadTx<'_>, location: Location) -> Result<Option<(Found, Arc<Node>)>> {
    let Target::Node(inode) = location.target else { return Ok(None) };
    let retired = tx.files.open_files.retired(inode).filter(|retired| retired.is_fresh());
    let is_recent_look_up = location.route != Route::Direct || tx.caller.has_just_looked_up;
    let Some(old) = retired.filter(|retired| retired.is_as_requested || is_recent_look_up) else {
        return Ok(None);
    };
    let Some(document) = tx.find_node(old.node.id)? else { return Ok(None) };
    Ok(visible_on(tx, document, location.route)?.map(|document| (document, old.node)))
}

/// The document that an open inode belongs to, or did until a save.
pub fn document_behind(tx: &ReadTx<'_>, inode: Inode) -> Result<Option<Arc<Node>>> {
    match (tx.node_by_inode(inode)?, tx.files.open_files.retired(inode)) {
        (None, Some(retired)) => Ok(tx.find_node(retired.node.id)?),
        (node, _) => Ok(node),
    }
}
