//! SQLite's journal, WAL and shm files. All who use a database must find the same ones, or they corrupt it.

use std::sync::Arc;

use crate::catalog::{Name, Node, NodeId};
use crate::error::{Error, Result};
use crate::files::state::ReadTx;
use crate::policy::{Found, Target, belongs_to_database, limits, refuse, route_root_name, split_database_file};

/// Where a name in a folder is stored. A route that begins at a database has no such files of its own: they lie beside
/// the database itself.
pub fn location(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<(NodeId, Name)> {
    let Some((parent, name)) = beside_database(tx, folder, name)? else {
        return Ok((folder.container().ok_or_else(Error::stale)?, name.clone()));
    };
    if name.as_bytes().len() > limits::NAME_BYTES || tx.child(parent, &name)?.is_some() {
        return Err(refuse(tx, &folder.object, "make a journal for", "the name is not available"));
    }
    Ok((parent, name))
}

/// The file of SQLite's that shows under this name where a route begins.
pub fn file_at(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Arc<Node>>> {
    let Some((parent, name)) = beside_database(tx, folder, name)? else { return Ok(None) };
    Ok(tx.child(parent, &name)?.filter(|file| belongs_to_database(file, &folder.object.node)))
}

fn beside_database(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<(NodeId, Name)>> {
    let database = &folder.object.node;
    let Some((stem, ending)) =
        split_database_file(name).filter(|_| folder.target == Target::RouteRoot && database.is_document())
    else {
        return Ok(None);
    };
    let is_its = route_root_name(tx, folder.object.route)?.as_bytes() == stem;
    Ok(is_its.then(|| (database.parent, [database.name.as_bytes(), ending].concat().as_slice().into())))
}
