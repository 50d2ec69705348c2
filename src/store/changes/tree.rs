//! The steps that changes of the tree share. They check no right, so only this layer can call them.

use std::sync::Arc;

use crate::acl::Entry;
use crate::catalog::{self, Body, Name, Node, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{View, limits};
use crate::store::state::Memory;
use crate::store::versions::all_versions;
use crate::store::write_tx::WriteTx;

/// A node of the caller's that is not stored yet. An ordinary one has its creator's entry, unless it is a link.
pub(in crate::store) fn new_node(
    tx: &WriteTx<'_, impl Memory>,
    (parent, name): (NodeId, Name),
    role: Role,
    body: Body,
) -> Result<Node> {
    let mut node = Node::new(NodeId(tx.new_id()?), parent, name, body, tx.stamp());
    if role == Role::Original && node.version().is_none() {
        return Err(Error::new(ErrorKind::NotPermitted, "an original is a plain file"));
    }
    (node.uid, node.gid, node.role) = (tx.caller.uid, tx.caller.gid, role);
    node.is_provisional = role == Role::Side(None);
    if let Some(user) = tx.identity.actor.user().filter(|_| role == Role::Ordinary && node.origin().is_none()) {
        node.acl.entries = vec![Entry::of_creator(user)];
    }
    Ok(node)
}

/// The node's name must be free.
pub(in crate::store) fn insert_node(tx: &WriteTx<'_, impl Memory>, node: Node) -> Result<Arc<Node>> {
    if node.is_folder() {
        require_depth(tx, &node, None, depth_in(tx, node.parent)?)?;
    }
    touch(tx, node.parent)?;
    Ok(tx.catalog.insert(node)?)
}

/// Notes that the names in a folder have changed.
pub(in crate::store) fn touch(tx: &WriteTx<'_, impl Memory>, parent: NodeId) -> Result<()> {
    let is_due = |folder: Arc<Node>| folder.is_folder() && folder.changed != tx.now;
    if parent.is_node() && is_due(tx.node(parent)?) {
        tx.catalog.update(parent, |folder| (folder.modified, folder.changed) = (tx.now, tx.now))?;
    }
    Ok(())
}

/// Gives a node another name or folder. The name must be free.
pub(in crate::store) fn relocate(
    tx: &WriteTx<'_, impl Memory>,
    node: &Node,
    parent: NodeId,
    name: Name,
) -> Result<Arc<Node>> {
    if node.is_folder() && parent != node.parent {
        if tx.ancestry(&tx.node(parent)?)?.iter().any(|above| above.id == node.id) {
            return Err(Error::new(ErrorKind::Invalid, "a folder cannot be moved into itself"));
        }
        let from = node.is_live().then(|| depth_in(tx, node.parent)).transpose()?;
        require_depth(tx, node, from, depth_in(tx, parent)?)?;
    }
    touch(tx, node.parent)?;
    touch(tx, parent)?;
    Ok(tx.catalog.update(node.id, |node| (node.parent, node.name, node.changed) = (parent, name, tx.now))?)
}

/// Removes a node for good, with its versions, its further originals and the side files in its route. A folder must
/// have no children left, not even in the trash.
pub(in crate::store) fn destroy(tx: &WriteTx<'_, impl Memory>, node: &Arc<Node>) -> Result<()> {
    if !node.is_side_file() {
        for parent in [node.id, node.id.annex()] {
            for part in tx.children(parent)?.into_iter().chain(tx.trashed_children(parent)?) {
                if node.is_folder() && parent == node.id {
                    return Err(Error::not_empty());
                }
                destroy(tx, &part)?;
            }
        }
    }
    all_versions(tx, node)?.iter().for_each(|version| tx.old_blobs.borrow_mut().push(version.blob));
    if node.is_live() {
        touch(tx, node.parent)?;
    }
    tx.retire(node);
    Ok(tx.catalog.remove(node.id)?)
}

/// The depth of what lies in a folder.
pub(in crate::store) fn depth_in(tx: &WriteTx<'_, impl Memory>, folder: NodeId) -> Result<usize> {
    Ok(tx.ancestry(&tx.node(folder)?)?.len())
}

pub(in crate::store) fn require_depth(
    tx: &WriteTx<'_, impl Memory>,
    folder: &Node,
    from: Option<usize>,
    depth: usize,
) -> Result<()> {
    if !catalog::admit_depth(&tx.catalog, folder, from, depth, limits::DEPTH)? {
        return Err(Error::new(ErrorKind::Limit, format!("folders nest at most {} deep", limits::DEPTH)));
    }
    Ok(())
}

/// `wanted`, or the first of `plan (2).txt` and so on that is free.
pub(in crate::store) fn unused_name(tx: &View<'_>, folder: NodeId, wanted: &Name) -> Result<Name> {
    let (mut name, mut number) = (wanted.clone(), 1);
    while tx.child(folder, &name)?.is_some() {
        number += 1;
        name = numbered(wanted.as_bytes(), number);
    }
    Ok(name)
}

/// `plan (2).txt`, shortened to fit. The extension stays, since programs go by it.
fn numbered(name: &[u8], number: u64) -> Name {
    let dot = name.iter().rposition(|byte| *byte == b'.').filter(|dot| *dot > 0 && name.len() - dot < 200);
    let (stem, extension) = name.split_at(dot.unwrap_or(name.len()));
    let mark = format!(" ({number})");
    let room = limits::NAME_BYTES - mark.len() - extension.len();
    let end = str::from_utf8(stem).map_or(stem.len().min(room), |text| text.floor_char_boundary(room));
    [&stem[..end], mark.as_bytes(), extension].concat().as_slice().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_numbered_name_keeps_its_extension() {
        for (name, expected) in [("plan.txt", "plan (2).txt"), ("plan", "plan (2)"), (".profile", ".profile (2)")] {
            assert_eq!(numbered(name.as_bytes(), 2), Name::from(expected));
        }
    }

    #[test]
    fn a_long_name_is_shortened_by_whole_characters() {
        let name = format!("{}.txt", "é".repeat(125));
        assert_eq!(numbered(name.as_bytes(), 2), Name::from(format!("{} (2).txt", "é".repeat(123)).as_str()));
    }
}
