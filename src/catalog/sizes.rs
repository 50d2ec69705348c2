//! Quotas, and the sums of bytes that they are held against.

use std::sync::Arc;

use super::error::{Error, Result};
use super::node::{Actor, Node, NodeId};
use super::node_rows::select_nodes;
use super::quota::{Quota, QuotaScope};
use super::read_tx::ReadTx;
use super::settings::put_setting;
use super::statement::values;
use super::write_tx::WriteTx;

pub fn quotas(tx: &ReadTx<'_>) -> Result<Arc<[Quota]>> {
    if let Some(quotas) = &tx.cache().quotas {
        return Ok(Arc::clone(quotas));
    }
    let sql = "SELECT key, value FROM settings WHERE key LIKE 'quota-%' AND value <> '' ORDER BY key";
    let rows: Vec<(String, String)> = tx.rows(sql, values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let read = |(key, value): &(String, String)| {
        let quota = QuotaScope::from_key(key).zip(value.parse().ok()).map(|(scope, bytes)| Quota { scope, bytes });
        quota.ok_or_else(|| Error::Damaged(format!("the setting {key} is garbled")))
    };
    let quotas = rows.iter().map(read).collect::<Result<_>>()?;
    Ok(Arc::clone(tx.cache().quotas.insert(quotas)))
}

/// Sets a quota, or with `None` removes it.
pub fn put_quota(tx: &WriteTx<'_>, scope: QuotaScope, bytes: Option<u64>) -> Result<()> {
    tx.forget_rules();
    put_setting(tx, &scope.key(), &bytes.map(|bytes| bytes.to_string()).unwrap_or_default())
}

/// The size of all versions, also in the trash, by the parent of their file and by their author.
pub fn sizes_by_parent(tx: &ReadTx<'_>) -> Result<Vec<(NodeId, Actor, u64)>> {
    // A file of holes can have any size, so each counts with 16 TiB at most, or the sum could overflow.
    let sql = "SELECT parent, author, CAST(sum(CASE WHEN size > ?1 THEN ?1 ELSE size END) AS BIGINT) FROM (
                   SELECT parent, author, size FROM nodes WHERE kind = 1 UNION ALL
                   SELECT parent, versions.author, versions.size FROM versions CROSS JOIN nodes WHERE id = node
               ) AS sizes GROUP BY parent, author";
    tx.rows(sql, values![1_i64 << 44], |row| Ok((row.get(0)?, row.get(1)?, row.get::<i64>(2)?.unsigned_abs())))
}

/// Each folder with its parent.
pub fn folder_parents(tx: &ReadTx<'_>) -> Result<Vec<(NodeId, NodeId)>> {
    tx.rows("SELECT id, parent FROM nodes WHERE kind = 0", values![], |row| Ok((row.get(0)?, row.get(1)?)))
}

/// A folder's children, also those in the trash.
macro_rules! with_children {
    ($query:literal) => {
        concat!(
            "WITH held AS (SELECT id, kind FROM nodes WHERE parent = ?1 AND deleted_at IS NULL
                 UNION ALL SELECT id, kind FROM nodes WHERE parent = ?1 AND deleted_at IS NOT NULL) ",
            $query
        )
    };
}

/// The further originals of a folder's documents, with their side files. Any of them may be in the trash.
pub fn parts_in(tx: &ReadTx<'_>, folder: NodeId) -> Result<Vec<Arc<Node>>> {
    let sql = with_children!(
        "SELECT nodes.* FROM held CROSS JOIN nodes WHERE held.kind = 1 AND parent = held.id AND deleted_at IS NULL
         UNION ALL
         SELECT nodes.* FROM held CROSS JOIN nodes WHERE held.kind = 1 AND parent = held.id AND deleted_at IS NOT NULL"
    );
    select_nodes(tx, sql, values![folder])
}

/// The earlier versions of a folder's files: each one's file, author and size.
pub fn earlier_sizes_in(tx: &ReadTx<'_>, folder: NodeId) -> Result<Vec<(NodeId, Actor, u64)>> {
    let sql = with_children!("SELECT node, author, size FROM held CROSS JOIN versions WHERE node = held.id");
    tx.rows(sql, values![folder], |row| Ok((row.get(0)?, row.get(1)?, row.get::<i64>(2)?.unsigned_abs())))
}
