//! Recorded jobs and their steps.

use std::io;

use rusqlite::types::FromSqlError;

use super::change::Change;
use super::error::Result;
use super::holders::write_staged_holders;
use super::job::{Job, JobId, JobState, Staged};
use super::node::NodeId;
use super::node_rows::write_staged_acls;
use super::read_tx::ReadTx;
use super::staged::{job_in_force, stage, unstage_step};
use super::statement::values;
use super::write_tx::WriteTx;
use crate::acl::HolderId;

/// By id.
pub fn jobs(tx: &ReadTx<'_>) -> Result<Vec<Job>> {
    tx.rows("SELECT * FROM jobs ORDER BY id", values![], |row| {
        let state = match row.get(4)? {
            0 => JobState::Staging,
            1 => JobState::Committed,
            2 => JobState::Abandoned,
            other => return Err(FromSqlError::OutOfRange(other).into()),
        };
        let (id, host, by, uid) = (row.get(0)?, row.get(1)?, row.get(2)?, row.get(3)?);
        Ok(Job { id, host, by, uid, state, tree: row.get(5)?, details: row.get(6)? })
    })
}

/// The number and the body of the lowest step that is left.
pub fn first_step(tx: &ReadTx<'_>, job: JobId) -> Result<Option<(u32, Vec<u8>)>> {
    let sql = "SELECT number, body FROM job_steps WHERE job = ?1 ORDER BY number LIMIT 1";
    Ok(tx.rows(sql, values![job], |row| Ok((row.get(0)?, row.get(1)?)))?.pop())
}

fn is_committed(tx: &ReadTx<'_>, job: JobId) -> Result<bool> {
    Ok(tx.value::<JobId>("SELECT id FROM jobs WHERE id = ?1 AND state = 1", values![job])?.is_some())
}

fn has_staged_values(tx: &ReadTx<'_>, job: JobId) -> Result<bool> {
    let any = |sql| tx.value::<JobId>(sql, values![job]).map(|found| found.is_some());
    Ok(any("SELECT job FROM staged_acls WHERE job = ?1 LIMIT 1")?
        || any("SELECT job FROM staged_holders WHERE job = ?1 LIMIT 1")?)
}

fn staged_in_step(tx: &ReadTx<'_>, job: JobId, number: u32) -> Result<(Vec<NodeId>, Vec<HolderId>)> {
    Ok((
        tx.column("SELECT node FROM staged_acls WHERE job = ?1 AND step = ?2", values![job, number])?,
        tx.column("SELECT id FROM staged_holders WHERE job = ?1 AND step = ?2", values![job, number])?,
    ))
}

/// Adds or replaces a job. Storing it as committed puts all its staged values in force, at a cost that does not
/// depend on their number. No other job may have any in force then.
pub fn put_job(tx: &WriteTx<'_>, job: &Job) -> Result<()> {
    let commits = job.state == JobState::Committed;
    let flips = is_committed(tx, job.id)? != commits && has_staged_values(tx, job.id)?;
    if flips && commits {
        tx.cache().job_in_force = None;
        tx.note_staged();
        if job_in_force(tx)?.is_some() {
            return Err(io::Error::other("the staged values of another job are still in force").into());
        }
    }
    let values = values![job.id, job.host, job.by, job.uid, job.state as i64, job.tree, job.details.as_slice()];
    tx.execute("INSERT OR REPLACE INTO jobs VALUES (?,?,?,?,?,?,?)", values)?;
    if flips {
        tx.announce_anything(Change::Staged(job.id));
    }
    Ok(())
}

/// Its steps must be gone.
pub fn remove_job(tx: &WriteTx<'_>, id: JobId) -> Result<()> {
    if first_step(tx, id)?.is_some() {
        return Err(io::Error::other(format!("job {} still has steps", id.0)).into());
    }
    tx.note_staged();
    tx.cache().job_in_force = None;
    tx.execute("DELETE FROM jobs WHERE id = ?1", values![id])
}

/// Records one transaction's worth of a job. Values can be staged only until the job is committed.
pub fn add_step(tx: &WriteTx<'_>, job: JobId, number: u32, body: &[u8], staged: &[Staged]) -> Result<()> {
    if !staged.is_empty() && is_committed(tx, job)? {
        return Err(io::Error::other(format!("job {} is committed already", job.0)).into());
    }
    tx.execute("INSERT INTO job_steps VALUES (?1, ?2, ?3)", values![job, number, body])?;
    staged.iter().try_for_each(|staged| stage(tx, job, number, staged))
}

/// Writes a step's staged values to their real rows, which changes no decision, and deletes the step.
pub fn finish_step(tx: &WriteTx<'_>, job: JobId, number: u32) -> Result<()> {
    let (nodes, holders) = staged_in_step(tx, job, number)?;
    if nodes.len() + holders.len() > 0 {
        if job_in_force(tx)? != Some(job) {
            return Err(io::Error::other(format!("job {} is not committed", job.0)).into());
        }
        write_staged_holders(tx, holders)?;
        write_staged_acls(tx, job, number)?;
        unstage_step(tx, job, number)?;
    }
    delete_step(tx, job, number)
}

/// Deletes a step with its staged values.
pub fn drop_step(tx: &WriteTx<'_>, job: JobId, number: u32) -> Result<()> {
    let (nodes, holders) = staged_in_step(tx, job, number)?;
    if nodes.len() + holders.len() > 0 {
        unstage_step(tx, job, number)?;
        if is_committed(tx, job)? {
            tx.announce_anything(Change::Staged(job));
        }
    }
    delete_step(tx, job, number)
}

fn delete_step(tx: &WriteTx<'_>, job: JobId, number: u32) -> Result<()> {
    tx.execute("DELETE FROM job_steps WHERE job = ?1 AND number = ?2", values![job, number])
}
