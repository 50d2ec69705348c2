//! Recorded jobs and their steps.

use std::io;

use rusqlite::types::FromSqlError;

use super::change::Change;
use super::error::Result;
use super::job::{Job, JobId, JobState, Staged};
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;
use crate::acl::HolderId;

impl ReadTx<'_> {
    /// By id.
    pub fn jobs(&self) -> Result<Vec<Job>> {
        self.rows("SELECT * FROM jobs ORDER BY id", values![], |row| {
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
    pub fn first_step(&self, job: JobId) -> Result<Option<(u32, Vec<u8>)>> {
        let sql = "SELECT number, body FROM job_steps WHERE job = ?1 ORDER BY number LIMIT 1";
        Ok(self.rows(sql, values![job], |row| Ok((row.get(0)?, row.get(1)?)))?.pop())
    }

    fn is_committed(&self, job: JobId) -> Result<bool> {
        Ok(self.value::<JobId>("SELECT id FROM jobs WHERE id = ?1 AND state = 1", values![job])?.is_some())
    }

    fn has_staged_values(&self, job: JobId) -> Result<bool> {
        let any = |sql| self.value::<JobId>(sql, values![job]).map(|found| found.is_some());
        Ok(any("SELECT job FROM staged_acls WHERE job = ?1 LIMIT 1")?
            || any("SELECT job FROM staged_holders WHERE job = ?1 LIMIT 1")?)
    }

    fn staged_in_step(&self, job: JobId, number: u32) -> Result<(Vec<NodeId>, Vec<HolderId>)> {
        Ok((
            self.column("SELECT node FROM staged_acls WHERE job = ?1 AND step = ?2", values![job, number])?,
            self.column("SELECT id FROM staged_holders WHERE job = ?1 AND step = ?2", values![job, number])?,
        ))
    }
}

impl WriteTx<'_> {
    /// Adds or replaces a job. Storing it as committed puts all its staged values in force, at a cost that does not
    /// depend on their number. No other job may have any in force then.
    pub fn put_job(&self, job: &Job) -> Result<()> {
        let is_committed = job.state == JobState::Committed;
        let flips = self.is_committed(job.id)? != is_committed && self.has_staged_values(job.id)?;
        if flips && is_committed {
            self.cache().job_in_force = None;
            self.note_staged();
            if self.job_in_force()?.is_some() {
                return Err(io::Error::other("the staged values of another job are still in force").into());
            }
        }
        let values = values![job.id, job.host, job.by, job.uid, job.state as i64, job.tree, job.details.as_slice()];
        self.execute("INSERT OR REPLACE INTO jobs VALUES (?,?,?,?,?,?,?)", values)?;
        if flips {
            self.announce_anything(Change::Staged(job.id));
        }
        Ok(())
    }

    /// Its steps must be gone.
    pub fn remove_job(&self, id: JobId) -> Result<()> {
        if self.first_step(id)?.is_some() {
            return Err(io::Error::other(format!("job {} still has steps", id.0)).into());
        }
        self.note_staged();
        self.cache().job_in_force = None;
        self.execute("DELETE FROM jobs WHERE id = ?1", values![id])
    }

    /// Records one transaction's worth of a job. Values can be staged only until the job is committed.
    pub fn add_step(&self, job: JobId, number: u32, body: &[u8], staged: &[Staged]) -> Result<()> {
        if !staged.is_empty() && self.is_committed(job)? {
            return Err(io::Error::other(format!("job {} is committed already", job.0)).into());
        }
        self.execute("INSERT INTO job_steps VALUES (?1, ?2, ?3)", values![job, number, body])?;
        staged.iter().try_for_each(|staged| self.stage(job, number, staged))
    }

    /// Writes a step's staged values to their real rows, which changes no decision, and deletes the step.
    pub fn finish_step(&self, job: JobId, number: u32) -> Result<()> {
        let (nodes, holders) = self.staged_in_step(job, number)?;
        if nodes.len() + holders.len() > 0 {
            if self.job_in_force()? != Some(job) {
                return Err(io::Error::other(format!("job {} is not committed", job.0)).into());
            }
            self.write_staged_holders(holders)?;
            self.write_staged_acls(job, number)?;
            self.unstage_step(job, number)?;
        }
        self.delete_step(job, number)
    }

    /// Deletes a step with its staged values.
    pub fn drop_step(&self, job: JobId, number: u32) -> Result<()> {
        let (nodes, holders) = self.staged_in_step(job, number)?;
        if nodes.len() + holders.len() > 0 {
            self.unstage_step(job, number)?;
            if self.is_committed(job)? {
                self.announce_anything(Change::Staged(job));
            }
        }
        self.delete_step(job, number)
    }

    fn delete_step(&self, job: JobId, number: u32) -> Result<()> {
        self.execute("DELETE FROM job_steps WHERE job = ?1 AND number = ?2", values![job, number])
    }
}
