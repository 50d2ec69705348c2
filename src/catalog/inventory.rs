//! The versions of all files, a page at a time and past the cache.

use super::error::Result;
use super::node::{NodeId, Version};
use super::read_tx::ReadTx;
use super::statement::values;
use super::versions;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inventory {
    All,
    /// Those that have no checksum. Listing them takes no longer in a large store.
    Unsealed,
}

const ALL: &str = "
    SELECT id, number, blob, size, author, time, comment, checksum FROM nodes
    WHERE blob IS NOT NULL AND id >= ?1 AND (id, number) > (?1, ?2)
    UNION ALL SELECT * FROM versions WHERE (node, number) > (?1, ?2)
    ORDER BY 1, 2 LIMIT ?3";
const UNSEALED: &str = "
    SELECT id, number, blob, size, author, time, comment, checksum FROM nodes INDEXED BY nodes_unsealed
    WHERE blob IS NOT NULL AND checksum IS NULL AND id >= ?1 AND (id, number) > (?1, ?2)
    UNION ALL SELECT * FROM versions INDEXED BY versions_unsealed
    WHERE checksum IS NULL AND node >= ?1 AND (node, number) > (?1, ?2)
    ORDER BY 1, 2 LIMIT ?3";

/// The versions that follow `after`, by node and number.
pub fn inventory(tx: &ReadTx<'_>, which: Inventory, after: (NodeId, u32), most: u32) -> Result<Vec<(NodeId, Version)>> {
    let sql = if which == Inventory::All { ALL } else { UNSEALED };
    tx.rows(sql, values![after.0, after.1, most], |row| Ok((row.get(0)?, versions::read(row, 1)?)))
}

pub fn newest_node(tx: &ReadTx<'_>) -> Result<NodeId> {
    Ok(tx.value("SELECT id FROM nodes ORDER BY id DESC LIMIT 1", values![])?.unwrap_or(NodeId::ROOT))
}

pub fn node_count(tx: &ReadTx<'_>) -> Result<u64> {
    Ok(tx.value::<i64>("SELECT count(*) FROM nodes", values![])?.unwrap_or(0) as u64)
}

pub fn provisional_side_files(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    tx.column("SELECT id FROM nodes WHERE provisional <> 0", values![])
}

pub fn all_side_files(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    tx.column("SELECT id FROM nodes WHERE role = 2", values![])
}
