//! What a save does to the names around its document.

use std::sync::Arc;

use super::names::first_version;
use super::tree::touch;
use crate::acl::Acl;
use crate::catalog::{Actor, Body, Name, Node, NodeId, Role, Writing};
use crate::error::Result;
use crate::policy::{Permit, WriteContent};
use crate::store::state::Memory;
use crate::store::versions::current;
use crate::store::write_tx::WriteTx;

/// Puts a saved document at its name. It may have been renamed aside, or be in the trash, which ends a check-out.
pub fn put_in_place(tx: &WriteTx<'_, impl Memory>, permit: Permit<WriteContent>, home: &Name) -> Result<()> {
    let (as_it_was, node) = (&permit.object().node, tx.node(permit.object().node.id)?);
    touch(tx, node.parent)?;
    if !node.is_live() || node.name != *home {
        let back = (home.clone(), None, as_it_was.checkout);
        tx.catalog.update(node.id, |node| (node.name, node.deleted, node.checkout) = back)?;
        // The file that was renamed to this name may have been visible to all, and this document may be hidden.
        tx.outdate(node.parent, home, node.inode);
    }
    Ok(())
}

/// Where the old content of a document stays after a save that renamed it aside.
pub struct Backup {
    pub parent: NodeId,
    pub name: Name,
    pub by: Actor,
    /// It becomes a document if it stays.
    pub is_provisional: bool,
}

/// The program has the document's old inode under the other name. That becomes a side file with the old content.
pub fn leave_backup(
    tx: &WriteTx<'_, impl Memory>,
    permit: Permit<WriteContent>,
    old: &Node,
    backup: Backup,
) -> Result<Arc<Node>> {
    let (version, Backup { parent, name, by, is_provisional }) = (current(old)?, backup);
    let blob = match tx.content.link(version.blob) {
        Some(link) => tx.delete_on_rollback(link),
        None => tx.prepared.twin_of(version)?,
    };
    tx.outdate(parent, &name, old.inode);
    Ok(tx.catalog.insert(Node {
        id: NodeId(tx.new_id()?),
        parent,
        name,
        body: Body::File(first_version(tx, blob, version.size)),
        role: Role::Side(Some(permit.object().node.id)),
        is_provisional,
        creator: by,
        acl: Acl::default(),
        has_metadata: false,
        writing: Writing::No,
        checkout: None,
        ..old.clone()
    })?)
}
