//! The documents that show under another name while they are being saved.

use std::sync::Arc;

use super::databases;
use crate::catalog::{Name, Node};
use crate::error::Result;
use crate::files::memory::asides::Aside;
use crate::files::state::ReadTx;
use crate::policy::{Found, Target, route_root_name};

/// The documents that are renamed aside in a folder.
pub fn asides_in(tx: &ReadTx<'_>, folder: &Found) -> Result<Vec<(Aside, Arc<Node>)>> {
    let here = |aside: &&Aside| Some(aside.container) == folder.container() && aside.route == folder.object.route;
    let asides: Vec<Aside> = tx.files.asides.0.lock().iter().filter(here).cloned().collect();
    let mut standing = Vec::new();
    for aside in asides {
        // Another route may have saved, moved or deleted the document since, or taken the other name.
        let node = node_at(tx, folder, &aside.home)?.filter(|node| node.inode == aside.inode);
        if node_at(tx, folder, &aside.alias)?.is_none() {
            standing.extend(node.map(|node| (aside, node)));
        }
    }
    Ok(standing)
}

/// The document that has left this name, or has been renamed aside to it.
pub fn aside_in(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<(Aside, Arc<Node>)>> {
    Ok(asides_in(tx, folder)?.into_iter().find(|(aside, _)| aside.home == *name || aside.alias == *name))
}

/// The node that has a name in a folder that can hold nodes, with no regard to half-done saves.
pub fn node_at(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Arc<Node>>> {
    if folder.target == Target::RouteRoot && route_root_name(tx, folder.object.route)? == *name {
        return Ok(Some(Arc::clone(&folder.object.node)));
    }
    if let Some(file) = databases::file_at(tx, folder, name)? {
        return Ok(Some(file));
    }
    Ok(folder.container().map(|parent| tx.child(parent, name)).transpose()?.flatten())
}
