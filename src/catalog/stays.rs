//! Where nodes have stood, and what a folder held at a moment. Links, side files and further originals leave no trace.

use jiff::Timestamp;

use super::error::Result;
use super::name::Name;
use super::node::{Node, NodeId, Role};
use super::read_tx::ReadTx;
use super::statement::{Statement, values};
use super::write_tx::WriteTx;

/// Sets `placed` in a node that is about to be stored, and keeps the stay that this ends.
pub(super) fn note_place(tx: &WriteTx<'_>, before: Option<&Node>, node: &mut Node) {
    let has_moved = |before: &Node| {
        (before.parent, &before.name, before.is_live(), before.role)
            != (node.parent, &node.name, node.is_live(), node.role)
    };
    let moment = node.deleted.map_or(node.changed, |deleted| deleted.at);
    match before {
        Some(before) if !has_moved(before) => return node.placed = before.placed,
        Some(before) if before.is_live() && is_traced(before) && before.placed < moment => {
            let values = values![before.id, moment, before.placed, before.parent, &before.name];
            tx.defer_change(Statement { sql: "INSERT OR REPLACE INTO stays VALUES (?,?,?,?,?)", values, row: None });
        }
        _ => {}
    }
    node.placed = moment;
}

pub(super) fn remove_stays(tx: &WriteTx<'_>, node: &Node) {
    if is_traced(node) {
        tx.defer_change(Statement { sql: "DELETE FROM stays WHERE node = ?1", values: values![node.id], row: None });
    }
}

/// Whether the node has stood where it is ever since that moment.
pub fn has_stayed(node: &Node, moment: Timestamp) -> bool {
    node.is_live() && is_traced(node) && node.placed <= moment
}

/// The folder and the name that a node had.
pub fn place_at(tx: &ReadTx<'_>, node: &Node, moment: Timestamp) -> Result<Option<(NodeId, Name)>> {
    if has_stayed(node, moment) {
        return Ok(Some((node.parent, node.name.clone())));
    }
    let sql = "SELECT parent, name FROM stays WHERE node = ?1 AND until > ?2 AND since <= ?2";
    Ok(tx.rows(sql, values![node.id, moment], |row| Ok((row.get(0)?, row.get(1)?)))?.pop())
}

/// The node that had this name, and has left it since.
pub fn former_child(tx: &ReadTx<'_>, parent: NodeId, name: &Name, moment: Timestamp) -> Result<Option<NodeId>> {
    let sql = "SELECT node FROM stays WHERE parent = ?1 AND name = ?2 AND until > ?3 AND since <= ?3 ORDER BY since";
    tx.value(sql, values![parent, name, moment])
}

/// The names that a folder held, in order.
pub fn names_at(tx: &ReadTx<'_>, parent: NodeId, moment: Timestamp) -> Result<Vec<Name>> {
    let sql = "SELECT name FROM stays WHERE parent = ?1 AND until > ?2 AND since <= ?2
               UNION SELECT name FROM nodes WHERE parent = ?1 AND deleted_at IS NULL AND placed <= ?2 ORDER BY name";
    tx.column(sql, values![parent, moment])
}

fn is_traced(node: &Node) -> bool {
    node.role == Role::Ordinary && node.origin().is_none()
}
