//! A document's further originals.

use std::sync::Arc;

use super::error::Result;
use super::node::{Node, NodeId};
use super::read_tx::ReadTx;
use super::statement::values;

impl ReadTx<'_> {
    /// By name, without side files. Unlike [`Self::children`], this caches no listing.
    pub fn originals_of(&self, document: NodeId) -> Result<Vec<Arc<Node>>> {
        let sql = "SELECT * FROM nodes WHERE parent = ?1 AND deleted_at IS NULL AND role = 1 ORDER BY name";
        self.select_nodes(sql, values![document])
    }
}
