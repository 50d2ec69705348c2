//! A file's earlier versions. The current one is part of its node.

use jiff::Timestamp;

use super::change::Change;
use super::error::Result;
use super::node::{NodeId, Version};
use super::read_tx::ReadTx;
use super::statement::{Row, time, values};
use super::write_tx::WriteTx;
use crate::content::BlobId;

/// Oldest first.
pub fn earlier_versions(tx: &ReadTx<'_>, node: NodeId) -> Result<Vec<Version>> {
    tx.rows("SELECT * FROM versions WHERE node = ?1 ORDER BY number", values![node], |row| read(row, 1))
}

pub fn earlier_version(tx: &ReadTx<'_>, node: NodeId, number: u32) -> Result<Option<Version>> {
    let sql = "SELECT * FROM versions WHERE node = ?1 AND number = ?2";
    Ok(tx.rows(sql, values![node, number], |row| read(row, 1))?.pop())
}

pub fn put_earlier_version(tx: &WriteTx<'_>, node: NodeId, version: &Version) -> Result<()> {
    let before = earlier_version(tx, node, version.number)?;
    let Version { number, blob, size, author, time, comment, checksum } = version.clone();
    let values = values![node, number, blob, size, author, time, comment, checksum.map(Vec::from)];
    tx.execute("INSERT OR REPLACE INTO versions VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)", values)?;
    tx.announce(Change::Version { node, before, after: Some(version.clone()) });
    Ok(())
}

pub fn remove_earlier_version(tx: &WriteTx<'_>, node: NodeId, number: u32) -> Result<()> {
    if let before @ Some(_) = earlier_version(tx, node, number)? {
        tx.execute("DELETE FROM versions WHERE node = ?1 AND number = ?2", values![node, number])?;
        tx.announce(Change::Version { node, before, after: None });
    }
    Ok(())
}

pub(super) fn remove_earlier_versions(tx: &WriteTx<'_>, node: NodeId) -> Result<()> {
    for version in earlier_versions(tx, node)? {
        tx.announce(Change::Version { node, before: Some(version), after: None });
    }
    tx.execute("DELETE FROM versions WHERE node = ?1", values![node])
}

pub(super) fn read(row: &Row<'_>, first: usize) -> rusqlite::Result<Version> {
    Ok(Version {
        number: row.get(first)?,
        blob: BlobId(row.get(first + 1)?),
        size: row.get::<i64>(first + 2)? as u64,
        author: row.get(first + 3)?,
        time: time(row, first + 4)?,
        comment: row.get(first + 5)?,
        checksum: row.get(first + 6)?,
    })
}

/// The newest of the earlier versions that had been begun by that moment.
pub fn earlier_version_at(tx: &ReadTx<'_>, node: NodeId, moment: Timestamp) -> Result<Option<Version>> {
    let sql = "SELECT * FROM versions WHERE node = ?1 AND time <= ?2 ORDER BY number DESC LIMIT 1";
    Ok(tx.rows(sql, values![node, moment], |row| read(row, 1))?.pop())
}
