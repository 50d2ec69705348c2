//! A node's metadata: keys and values, both bytes.

use super::change::Change;
use super::error::Result;
use super::node::{Node, NodeId};
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;

/// All keys with their values, by key.
pub fn metadata(tx: &ReadTx<'_>, node: &Node) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    if !node.has_metadata {
        return Ok(Vec::new());
    }
    let sql = "SELECT key, value FROM metadata WHERE node = ?1 ORDER BY key";
    tx.rows(sql, values![node.id], |row| Ok((row.get(0)?, row.get(1)?)))
}

pub fn metadata_value(tx: &ReadTx<'_>, node: &Node, key: &[u8]) -> Result<Option<Vec<u8>>> {
    if !node.has_metadata {
        return Ok(None);
    }
    tx.value("SELECT value FROM metadata WHERE node = ?1 AND key = ?2", values![node.id, key])
}

/// Sets a key, or with `None` removes it.
pub fn put_metadata(tx: &WriteTx<'_>, node: NodeId, key: &[u8], value: Option<&[u8]>) -> Result<()> {
    let before = metadata_value(tx, &*tx.node(node)?, key)?;
    if let Some(value) = value {
        tx.update(node, |node| node.has_metadata = true)?;
        tx.execute("INSERT OR REPLACE INTO metadata VALUES (?1, ?2, ?3)", values![node, key, value])?;
    } else {
        tx.execute("DELETE FROM metadata WHERE node = ?1 AND key = ?2", values![node, key])?;
    }
    if before.as_deref() != value {
        tx.announce(Change::Metadata { node, key: key.to_vec(), before, after: value.map(Vec::from) });
    }
    Ok(())
}
