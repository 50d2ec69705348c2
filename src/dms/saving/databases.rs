//! SQLite's journal, WAL and shm files. All who use a database must find the same ones, or they corrupt it.

use std::sync::Arc;

use crate::catalog::{Name, Node, NodeId, Role};
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Error, Result, Spot, limits};

const ENDINGS: [&[u8]; 3] = [b"-journal", b"-wal", b"-shm"];

/// The database's name and the rest, if SQLite would make a file of this name.
pub fn split(name: &Name) -> Option<(&[u8], &'static [u8])> {
    ENDINGS.into_iter().find_map(|ending| Some((name.as_bytes().strip_suffix(ending)?, ending)))
}

/// Where a name in a folder is stored. A route that begins at a database has no such files of its own: they lie beside
/// the database itself.
pub fn location(tx: &Tx<'_>, folder: &Found, name: &Name) -> Result<(NodeId, Name)> {
    let Some((parent, name)) = beside_database(tx, folder, name)? else {
        return Ok((folder.container().ok_or_else(Error::stale)?, name.clone()));
    };
    if name.as_bytes().len() > limits::NAME_BYTES || tx.child(parent, &name)?.is_some() {
        return Err(tx.refuse(&folder.object, "make a journal for", "the name is not available"));
    }
    Ok((parent, name))
}

/// The file of SQLite's that shows under this name where a route begins.
pub fn file_at(tx: &Tx<'_>, folder: &Found, name: &Name) -> Result<Option<Arc<Node>>> {
    let Some((parent, name)) = beside_database(tx, folder, name)? else { return Ok(None) };
    Ok(tx.child(parent, &name)?.filter(|file| belongs_to(file, &folder.object.node)))
}

pub fn belongs_to(file: &Node, database: &Node) -> bool {
    file.role == Role::Side(Some(database.id))
        && file.parent == database.parent
        && split(&file.name).is_some_and(|(stem, _)| stem == database.name.as_bytes())
}

fn beside_database(tx: &Tx<'_>, folder: &Found, name: &Name) -> Result<Option<(NodeId, Name)>> {
    let database = &folder.object.node;
    let Some((stem, ending)) = split(name).filter(|_| folder.spot == Spot::Gate && database.is_document()) else {
        return Ok(None);
    };
    let is_its = tx.gate_name(folder.object.route)?.as_bytes() == stem;
    Ok(is_its.then(|| (database.parent, [database.name.as_bytes(), ending].concat().as_slice().into())))
}
