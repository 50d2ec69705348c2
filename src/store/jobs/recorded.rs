//! Jobs as the catalog keeps them. One that is committed is finished, by whichever host comes to it; any other is
//! taken back once its host has given it up or has died.

use super::step::{Step, step_size};
use crate::catalog::{self, Job, JobId, JobState, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Caller, Door, View};
use crate::store::changes::tree::destroy;
use crate::store::state::{Memory, Store};
use crate::store::write_tx::WriteTx;

pub fn begin_job(tx: &WriteTx<'_, impl Memory>, host: i64, tree: Option<NodeId>) -> Result<Job> {
    let (id, by, uid) = (JobId(tx.new_id()?), tx.identity.actor, tx.caller.uid);
    let job = Job { id, host, by, uid, state: JobState::Staging, tree, details: Vec::new() };
    catalog::put_job(&tx.catalog, &job)?;
    Ok(job)
}

/// Fails if another host has taken this one for dead, and has given its job up.
pub fn require_staging(view: &View<'_>, job: &Job) -> Result<()> {
    match catalog::jobs(view)?.iter().any(|stored| stored.id == job.id && stored.state == JobState::Staging) {
        true => Ok(()),
        false => {
            Err(Error::new(ErrorKind::Io, "this host was cut off, and the command was taken back").hint("try again"))
        }
    }
}

/// Runs one short transaction of long work, and then lets the database catch up, so that no query has to.
pub fn write_step<'a, M: Memory, T>(
    store: &'a Store<M>,
    caller: &'a Caller,
    work: impl FnMut(&WriteTx<'a, M>) -> Result<T>,
) -> Result<T> {
    let value = store.write(caller, work)?;
    store.catalog.catch_up()?;
    Ok(value)
}

/// Finishes the committed jobs, and takes back those that nobody works on any more.
pub fn resolve_jobs(store: &Store<impl Memory>, door: Door) -> Result<()> {
    let caller = store.itself().through(door);
    for job in store.read(&caller, |tx| Ok(catalog::jobs(tx)?))? {
        match job.state {
            JobState::Committed => finish_job(store, &caller, &job, |_| ())?,
            JobState::Staging if store.catalog.is_alive(job.host)? => {}
            JobState::Staging | JobState::Abandoned => take_back(store, &caller, &job)?,
        }
    }
    Ok(())
}

/// `report` gets the number of each step.
pub fn finish_job(store: &Store<impl Memory>, caller: &Caller, job: &Job, report: impl Fn(u32)) -> Result<()> {
    // The job may take away its caller's own rights, or their user.
    let caller = store.itself().through(caller.door);
    while let Some(number) = write_step(store, &caller, |tx| {
        let Some((number, body)) = catalog::first_step(tx, job.id)? else {
            tx.make_durable();
            return Ok(catalog::remove_job(&tx.catalog, job.id).map(|()| None)?);
        };
        tx.author.set(job.by);
        catalog::finish_step(&tx.catalog, job.id, number)?;
        Step::decode(&body)?.apply(tx).map(|()| Some(number))
    })? {
        report(number);
    }
    Ok(())
}

/// Removes all that a job has staged, unless it has been committed after all.
pub fn take_back(store: &Store<impl Memory>, caller: &Caller, job: &Job) -> Result<()> {
    let caller = store.itself().through(caller.door);
    let is_abandoned = store.write(&caller, |tx| {
        let is_open =
            catalog::jobs(tx)?.iter().any(|stored| stored.id == job.id && stored.state != JobState::Committed);
        is_open
            .then(|| catalog::put_job(&tx.catalog, &Job { state: JobState::Abandoned, ..job.clone() }))
            .transpose()?;
        Ok(is_open)
    })?;
    if !is_abandoned {
        return Ok(());
    }
    let mut nodes = Vec::from_iter(job.tree);
    let mut listed = 0;
    while let Some(&folder) = nodes.get(listed) {
        nodes.extend(store.read(&caller, |tx| Ok(Vec::from_iter(tx.listing(folder)?.children.values().copied())))?);
        listed += 1;
    }
    for batch in nodes.rchunks(step_size(store) / 2) {
        write_step(store, &caller, |tx| {
            batch.iter().rev().try_for_each(|id| tx.find_node(*id)?.map_or(Ok(()), |node| destroy(tx, &node)))
        })?;
    }
    while write_step(store, &caller, |tx| match catalog::first_step(tx, job.id)? {
        Some((number, _)) => Ok(catalog::drop_step(&tx.catalog, job.id, number).map(|()| true)?),
        None => Ok(catalog::remove_job(&tx.catalog, job.id).map(|()| false)?),
    })? {}
    Ok(())
}
