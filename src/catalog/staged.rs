//! The rows of staged values. Those of a committed job are in force: they count in place of the real rows.

use rusqlite::types::FromSqlError;
use rustc_hash::FxHashMap;

use super::codec::{Codec, decode, encode};
use super::error::Result;
use super::holder::Holder;
use super::holder_rows;
use super::job::{JobId, Staged};
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::statement::{Row, Value, values};
use super::write_tx::WriteTx;
use crate::acl::{Acl, Grant, HolderId, Source};

/// Nodes whose ids lie this close together are asked for in one query.
const NEAR: i64 = 16;

/// With the holders that directly contain it.
pub type StagedHolder = (Holder, Vec<HolderId>);

/// The committed job that has staged values. It may be named for a while after the last has been written.
pub(super) fn job_in_force(tx: &ReadTx<'_>) -> Result<Option<JobId>> {
    if let Some(known) = tx.cache().job_in_force {
        return Ok(known);
    }
    let sql = "SELECT id FROM jobs WHERE state = 1 AND (EXISTS (SELECT 1 FROM staged_acls WHERE job = jobs.id)
                   OR EXISTS (SELECT 1 FROM staged_holders WHERE job = jobs.id))";
    let job = tx.value(sql, values![])?;
    Ok(*tx.cache().job_in_force.insert(job))
}

/// Runs a query whose `?1` is the job in force, and `values` the rest. With no such job it finds nothing.
pub(super) fn staged_rows<T>(
    tx: &ReadTx<'_>,
    sql: &str,
    mut values: Vec<Value>,
    read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
) -> Result<Vec<T>> {
    let Some(job) = job_in_force(tx)? else { return Ok(Vec::new()) };
    values.insert(0, job.into());
    tx.rows(sql, values, read)
}

/// The ACLs in force for these nodes, and perhaps for others.
pub(super) fn staged_acls(tx: &ReadTx<'_>, mut nodes: Vec<NodeId>) -> Result<FxHashMap<NodeId, Acl>> {
    let sql = "SELECT node, acl FROM staged_acls WHERE job = ?1 AND node BETWEEN ?2 AND ?3";
    let mut acls = FxHashMap::default();
    nodes.sort_unstable();
    for run in nodes.chunk_by(|one, next| next.0 - one.0 <= NEAR) {
        let ends = values![run.first().copied(), run.last().copied()];
        acls.extend(staged_rows(tx, sql, ends, |row| Ok((row.get::<NodeId>(0)?, decoded(row, 1)?)))?);
    }
    Ok(acls)
}

/// Adds the ids that a query of staged rows finds to those that were found in the real ones.
pub(super) fn and_staged<T: rusqlite::types::FromSql + Ord>(
    tx: &ReadTx<'_>,
    mut ids: Vec<T>,
    sql: &str,
    values: Vec<Value>,
) -> Result<Vec<T>> {
    let staged = staged_rows(tx, sql, values, |row| row.get(0))?;
    if !staged.is_empty() {
        ids.extend(staged);
        ids.sort_unstable();
        ids.dedup();
    }
    Ok(ids)
}

pub(super) fn staged_holder(tx: &ReadTx<'_>, id: HolderId) -> Result<Option<StagedHolder>> {
    let sql = "SELECT * FROM staged_holders WHERE job = ?1 AND id = ?2";
    Ok(staged_rows(tx, sql, values![id], read_holder)?.pop())
}

pub(super) fn staged_holders(tx: &ReadTx<'_>) -> Result<Vec<StagedHolder>> {
    staged_rows(tx, "SELECT * FROM staged_holders WHERE job = ?1", values![], read_holder)
}

/// Replaces what the job has staged for the same node or holder.
pub(super) fn stage(tx: &WriteTx<'_>, job: JobId, step: u32, staged: &Staged) -> Result<()> {
    match staged {
        Staged::Acl(node, acl) => stage_acl(tx, job, step, *node, acl),
        Staged::Holder(holder, containers) => {
            let values = [holder_rows::columns(holder), values![encode(containers, 0), job, step]].concat();
            tx.execute("INSERT OR REPLACE INTO staged_holders VALUES (?,?,?,?,?,?,?,?,?,?,?)", values)
        }
    }
}

fn stage_acl(tx: &WriteTx<'_>, job: JobId, step: u32, node: NodeId, acl: &Acl) -> Result<()> {
    let values = values![job, node, step, acl.inherits, !acl.limits.is_empty(), encode(acl, 0)];
    tx.execute("INSERT OR REPLACE INTO staged_acls VALUES (?,?,?,?,?,?)", values)?;
    tx.execute("DELETE FROM staged_entries WHERE job = ?1 AND node = ?2", values![job, node])?;
    (0_i64..).zip(&acl.entries).filter(|(_, entry)| entry.source == Source::Set).try_for_each(|(number, entry)| {
        let bits = if let Grant::Activities(activities) = entry.grant { activities.bits() } else { 0 };
        let values = values![job, node, number, entry.holder, bits, entry.until];
        tx.execute("INSERT INTO staged_entries VALUES (?,?,?,?,?,?)", values)
    })
}

pub(super) fn unstage_acl(tx: &WriteTx<'_>, job: JobId, node: NodeId) -> Result<()> {
    tx.note_staged();
    tx.execute("DELETE FROM staged_entries WHERE job = ?1 AND node = ?2", values![job, node])?;
    tx.execute("DELETE FROM staged_acls WHERE job = ?1 AND node = ?2", values![job, node])
}

pub(super) fn unstage_step(tx: &WriteTx<'_>, job: JobId, step: u32) -> Result<()> {
    tx.note_staged();
    let entries = "DELETE FROM staged_entries
                   WHERE job = ?1 AND node IN (SELECT node FROM staged_acls WHERE job = ?1 AND step = ?2)";
    tx.execute(entries, values![job, step])?;
    tx.execute("DELETE FROM staged_acls WHERE job = ?1 AND step = ?2", values![job, step])?;
    tx.execute("DELETE FROM staged_holders WHERE job = ?1 AND step = ?2", values![job, step])
}

pub(super) fn unstage_holder(tx: &WriteTx<'_>, job: JobId, holder: HolderId) -> Result<()> {
    tx.note_staged();
    tx.execute("DELETE FROM staged_holders WHERE job = ?1 AND id = ?2", values![job, holder])
}

pub fn decoded<T: Codec>(row: &Row<'_>, column: usize) -> rusqlite::Result<T> {
    Ok(decode(&row.get::<Vec<u8>>(column)?, 0).ok_or(FromSqlError::InvalidType)?)
}

fn read_holder(row: &Row<'_>) -> rusqlite::Result<StagedHolder> {
    Ok((holder_rows::read(row)?, decoded(row, 8)?))
}
