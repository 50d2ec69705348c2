//! What the trash holds, and which histories have grown long.

use std::sync::Arc;

use jiff::Timestamp;

use super::error::Result;
use super::name::Name;
use super::node::{Node, NodeId};
use super::node_rows::select_nodes;
use super::read_tx::ReadTx;
use super::statement::values;

/// The parents that have a child in the trash.
pub fn parents_of_trashed(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    tx.column("SELECT DISTINCT parent FROM nodes WHERE deleted_at IS NOT NULL", values![])
}

pub fn trashed_named(tx: &ReadTx<'_>, parent: NodeId, name: &Name) -> Result<Vec<Arc<Node>>> {
    let sql = "SELECT * FROM nodes WHERE parent = ?1 AND name = ?2 AND deleted_at IS NOT NULL";
    select_nodes(tx, sql, values![parent, name])
}

/// What had this path when it was deleted. Only the audit log knows, so this is slow.
pub fn trashed_from(tx: &ReadTx<'_>, path: &[u8]) -> Result<Vec<Arc<Node>>> {
    let sql = "SELECT DISTINCT nodes.* FROM audit CROSS JOIN nodes
               WHERE audit.path = ?1 AND nodes.id = audit.node AND nodes.deleted_at = audit.time";
    select_nodes(tx, sql, values![path])
}

/// The children that went to the trash with their folder.
pub fn trashed_at_once(tx: &ReadTx<'_>, folder: NodeId, moment: Timestamp) -> Result<Vec<NodeId>> {
    let sql = "SELECT id FROM nodes WHERE parent = ?1 AND deleted_at IS NOT NULL AND deleted_at = ?2 ORDER BY id";
    tx.column(sql, values![folder, moment])
}

/// In the order of their deletion, which puts a folder after what it held. Of those that went at once, the folders
/// come last, and the oldest last of all.
pub fn trashed_before(tx: &ReadTx<'_>, moment: Timestamp) -> Result<Vec<NodeId>> {
    let sql = "SELECT id FROM nodes INDEXED BY nodes_in_trash
               WHERE deleted_at IS NOT NULL AND deleted_at <= ?1 ORDER BY deleted_at, kind DESC, id DESC";
    tx.column(sql, values![moment])
}

/// The files with at least `count` earlier versions, the first of them begun by `moment`.
pub fn long_histories(tx: &ReadTx<'_>, count: u32, moment: Timestamp) -> Result<Vec<NodeId>> {
    let sql = "SELECT node FROM versions GROUP BY node HAVING count(*) >= ?1 AND min(time) <= ?2";
    tx.column(sql, values![count, moment])
}
