//! How deep folders nest.
//!
//! Measuring a subtree visits each of its folders. So the store keeps a number that no folder's depth exceeds, and a
//! move is measured only when that number says that it might break the limit.

use super::error::Result;
use super::node::Node;
use super::statement::values;
use super::write_tx::WriteTx;

/// Whether no folder lies deeper than `limit` once `folder`, new or moved, is at depth `depth`.
pub fn admit_depth(tx: &WriteTx<'_>, folder: &Node, from: Option<usize>, depth: usize, limit: usize) -> Result<bool> {
    let known = tx.cache().deepest;
    let bound = match known {
        Some(bound) => bound,
        None => tx.value::<i64>("SELECT deepest FROM counters", values![])?.unwrap_or(0) as usize,
    };
    let deepest = match from {
        Some(from) if from >= depth => bound,
        Some(from) if bound + depth - from <= limit => bound + depth - from,
        Some(_) => bound.max(depth + height(tx, folder)?),
        None => bound.max(depth),
    };
    if deepest > limit {
        return Ok(false);
    }
    if deepest > bound {
        tx.execute("UPDATE counters SET deepest = ?1", values![deepest as u64])?;
    }
    tx.cache().deepest = Some(deepest);
    Ok(true)
}

fn height(tx: &WriteTx<'_>, folder: &Node) -> Result<usize> {
    let sql = "WITH RECURSIVE below (id, level) AS (
                   SELECT id, 0 FROM nodes WHERE id = ?1
                   UNION ALL
                   SELECT nodes.id, level + 1 FROM nodes JOIN below ON parent = below.id
                   WHERE kind = 0 AND deleted_at IS NULL)
               SELECT max(level) FROM below";
    Ok(tx.value::<i64>(sql, values![folder.id])?.unwrap_or(0) as usize)
}
