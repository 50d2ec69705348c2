//! A node's metadata: keys and values, both bytes.

use super::change::Change;
use super::error::Result;
use super::node::{Node, NodeId};
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;

impl ReadTx<'_> {
    /// All keys with their values, by key.
    pub fn metadata(&self, node: &Node) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
        if !node.has_metadata {
            return Ok(Vec::new());
        }
        let sql = "SELECT key, value FROM metadata WHERE node = ?1 ORDER BY key";
        self.rows(sql, values![node.id], |row| Ok((row.get(0)?, row.get(1)?)))
    }

    pub fn metadata_value(&self, node: &Node, key: &[u8]) -> Result<Option<Vec<u8>>> {
        if !node.has_metadata {
            return Ok(None);
        }
        self.value("SELECT value FROM metadata WHERE node = ?1 AND key = ?2", values![node.id, key])
    }
}

impl WriteTx<'_> {
    /// Sets a key, or with `None` removes it.
    pub fn put_metadata(&self, node: NodeId, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        let before = self.metadata_value(&*self.node(node)?, key)?;
        if let Some(value) = value {
            self.update(node, |node| node.has_metadata = true)?;
            self.execute("INSERT OR REPLACE INTO metadata VALUES (?1, ?2, ?3)", values![node, key, value])?;
        } else {
            self.execute("DELETE FROM metadata WHERE node = ?1 AND key = ?2", values![node, key])?;
        }
        if before.as_deref() != value {
            self.announce(Change::Metadata { node, key: key.to_vec(), before, after: value.map(Vec::from) });
        }
        Ok(())
    }
}
