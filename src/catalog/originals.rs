//! A document's further originals.

use std::sync::Arc;

use super::error::Result;
use super::node::{Node, NodeId};
use super::node_rows::select_nodes;
use super::read_tx::ReadTx;
use super::statement::values;

/// By name, without side files. Unlike [`children`], this caches no listing.
pub fn originals_of(tx: &ReadTx<'_>, document: NodeId) -> Result<Vec<Arc<Node>>> {
    let sql = "SELECT * FROM nodes WHERE parent = ?1 AND deleted_at IS NULL AND role = 1 ORDER BY name";
    select_nodes(tx, sql, values![document])
}
