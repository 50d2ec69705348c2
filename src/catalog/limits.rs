//! The limits that files keep from other documents, as rows of `limits`.

use jiff::Timestamp;
use rusqlite::types::FromSqlError;

use super::error::Result;
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::staged::{decoded, staged_rows};
use super::statement::{Row, values};
use super::write_tx::WriteTx;
use crate::acl::{Acl, ActivitySet, Cause, Entry, Grant, HolderId, HolderKind, Limit, Source, Taken};

/// Each is stored as its position.
const CAUSES: [Cause; 3] = [Cause::NamedAfter, Cause::MadeBeside, Cause::Successor];
const TAKEN: [Taken; 3] = [Taken::First, Taken::Latest, Taken::Once];

type StoredEntry = (HolderId, HolderKind, u64, Option<Timestamp>);

pub(super) fn limits(tx: &ReadTx<'_>, node: NodeId) -> Result<Vec<Limit>> {
    let sql = "SELECT document, cause, taken, inherits, entries FROM limits WHERE node = ?1 ORDER BY number";
    tx.rows(sql, values![node], read)
}

/// Live or in the trash.
pub fn nodes_with_limits(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    and_staged_limits(tx, tx.column("SELECT DISTINCT node FROM limits", values![])?, |_| true)
}

/// The nodes, live or in the trash, with a limit that was taken from this document.
pub fn nodes_limited_by(tx: &ReadTx<'_>, document: NodeId) -> Result<Vec<NodeId>> {
    let stored = tx.column("SELECT DISTINCT node FROM limits WHERE document = ?1", values![document])?;
    and_staged_limits(tx, stored, |limit| limit.document == document.0)
}

fn and_staged_limits(tx: &ReadTx<'_>, mut nodes: Vec<NodeId>, counts: impl Fn(&Limit) -> bool) -> Result<Vec<NodeId>> {
    let sql = "SELECT node, acl FROM staged_acls INDEXED BY staged_acls_with_limits CROSS JOIN nodes
               WHERE job = ?1 AND staged_acls.has_limits <> 0 AND id = node";
    let staged: Vec<(NodeId, Acl)> = staged_rows(tx, sql, values![], |row| Ok((row.get(0)?, decoded(row, 1)?)))?;
    nodes.extend(staged.into_iter().filter(|(_, acl)| acl.limits.iter().any(&counts)).map(|(node, _)| node));
    nodes.sort_unstable();
    nodes.dedup();
    Ok(nodes)
}

pub(super) fn replace_limits(tx: &WriteTx<'_>, node: NodeId, old: &[Limit], new: &[Limit]) -> Result<()> {
    if old == new {
        return Ok(());
    }
    tx.execute("DELETE FROM limits WHERE node = ?1", values![node])?;
    for (number, Limit { document, cause, taken, acl }) in (0_i64..).zip(new) {
        let entries: Vec<StoredEntry> = acl.entries.iter().map(stored).collect();
        let entries = serde_json::to_string(&entries).map_err(std::io::Error::other)?;
        let (cause, taken) = (position(&CAUSES, cause), position(&TAKEN, taken));
        let values = values![node, number, *document, cause, taken, acl.inherits, entries];
        tx.execute("INSERT INTO limits VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)", values)?;
    }
    Ok(())
}

fn position<T: PartialEq>(all: &[T], one: &T) -> Option<u64> {
    all.iter().position(|each| each == one).map(|at| at as u64)
}

fn stored(entry: &Entry) -> StoredEntry {
    let bits = if let Grant::Activities(activities) = entry.grant { activities.bits() } else { 0 };
    (entry.holder, entry.kind, bits, entry.until)
}

fn read(row: &Row<'_>) -> rusqlite::Result<Limit> {
    let entries: Vec<StoredEntry> =
        serde_json::from_str(&row.get::<String>(4)?).map_err(|_| FromSqlError::InvalidType)?;
    let entry = |(holder, kind, bits, until): StoredEntry| {
        let grant = if bits == 0 { Grant::NoAuth } else { Grant::Activities(ActivitySet::from_bits(bits)) };
        Entry { until, source: Source::Limit, ..Entry::standing(holder, kind, grant) }
    };
    Ok(Limit {
        document: row.get(0)?,
        cause: *CAUSES.get(usize::from(row.get::<u8>(1)?)).ok_or(FromSqlError::InvalidType)?,
        taken: *TAKEN.get(usize::from(row.get::<u8>(2)?)).ok_or(FromSqlError::InvalidType)?,
        acl: Acl { inherits: row.get(3)?, entries: entries.into_iter().map(entry).collect(), limits: Vec::new() },
    })
}
