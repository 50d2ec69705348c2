//! A change of names, ACLs or holders that may be of any size.
//!
//! The operation runs on a snapshot, with all its checks, and what it does there is the plan. A small plan is then
//! carried out in one transaction. A large one is first stored as a job, and one short commit decides it: before that
//! nothing has changed, and after it all its rights hold, and the rest follows even after a crash.

use rustc_hash::FxHashMap;

use super::plan::{Plan, has_committed_job};
use super::recorded::{begin_job, finish_job, require_staging, resolve_jobs, take_back, write_step};
use super::step::{apply_changes, step_size, steps_of};
use crate::acl::HolderId;
use crate::catalog::{self, Holder, Job, JobState};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::Caller;
use crate::store::audit::deed::Deed;
use crate::store::changes::directory::store_holders;
use crate::store::observer::Notice;
use crate::store::state::{Memory, Store};
use crate::store::write_tx::WriteTx;

/// How often a plan is made anew because somebody has changed what it rests on.
const SMALL_PLANS: usize = 200;
const LARGE_PLANS: usize = 5;
/// A job empties every host's cache, which so few changes are not worth.
const LEAST_JOB: usize = 16;
/// Ids that are reserved in one transaction.
const IDS_AT_ONCE: usize = 16_384;

/// `doing` is what the caller is shown meanwhile, such as "restoring". `work` may run several times, and must not
/// touch a file's content or what is kept in memory.
pub fn long_write<'a, M: Memory, T>(
    store: &'a Store<M>,
    caller: &'a Caller,
    doing: &str,
    mut work: impl FnMut(&WriteTx<'a, M>) -> Result<T>,
) -> Result<T> {
    let (mut ids, mut small, mut large) = (Vec::new(), 0, 0);
    while small < SMALL_PLANS && large < LARGE_PLANS {
        let (value, plan) = store.try_out(caller, Deed::Denied, |tx| {
            tx.reserved_ids.replace(ids.iter().rev().copied().collect());
            let value = work(tx)?;
            Ok((value, if tx.other_ids.get() == 0 { Ok(Plan::of(tx)?) } else { Err(tx.other_ids.get()) }))
        })?;
        let mut plan = match plan {
            Ok(plan) => plan,
            // The ids that a snapshot makes up are good for a dry run only.
            Err(missing) => {
                reserve_ids(store, caller, missing, &mut ids)?;
                small += 1;
                continue;
            }
        };
        let is_small = [plan.nodes.len(), plan.holders.len(), plan.records.len()]
            .iter()
            .all(|count| *count <= step_size(store).max(LEAST_JOB));
        // A few ACLs or names can be changed beside a job, so that taking a right away never waits for one.
        let waits_for_jobs = !is_small || !plan.holders.is_empty();
        let is_done = !(waits_for_jobs && plan.has_met_job)
            && holds_so_far(store, caller, &mut plan)?
            && if is_small {
                commit_at_once(store, caller, &mut plan)?
            } else {
                run_as_job(store, caller, doing, &mut plan)?
            };
        if is_done {
            store.publish(caller, plan.notices);
            return Ok(value);
        }
        *(if is_small { &mut small } else { &mut large }) += 1;
        if waits_for_jobs {
            resolve_jobs(store, caller.door)?;
        }
    }
    let error = Error::new(ErrorKind::Busy, "others keep changing what this command works on, so nothing was changed");
    Err(error.hint("try again"))
}

fn reserve_ids(store: &Store<impl Memory>, caller: &Caller, count: usize, ids: &mut Vec<i64>) -> Result<()> {
    let wanted = ids.len() + count;
    while ids.len() < wanted {
        let some = IDS_AT_ONCE.min(wanted - ids.len());
        ids.extend(store.write(caller, |tx| (0..some).map(|_| tx.new_id()).collect::<Result<Vec<_>>>())?);
    }
    Ok(())
}

/// Reads the feed in short transactions, which leaves little for the one that commits.
fn holds_so_far(store: &Store<impl Memory>, caller: &Caller, plan: &mut Plan) -> Result<bool> {
    loop {
        if let Some(holds) = store.read(caller, |tx| plan.check_a_page(tx))? {
            return Ok(holds);
        }
    }
}

fn commit_at_once(store: &Store<impl Memory>, caller: &Caller, plan: &mut Plan) -> Result<bool> {
    store.write(caller, |tx| {
        if !plan.still_holds(tx)? || (has_committed_job(tx)? && !plan.holds_beside_job(tx)?) {
            return Ok(false);
        }
        store_holders(tx, &plan.holders)?;
        apply_changes(tx, &plan.nodes, &plan.records)?;
        tx.make_durable();
        Ok(true)
    })
}

fn run_as_job(store: &Store<impl Memory>, caller: &Caller, doing: &str, plan: &mut Plan) -> Result<bool> {
    let old: FxHashMap<HolderId, Holder> = match plan.holders.is_empty() {
        true => FxHashMap::default(),
        false => {
            store.snapshot(caller, |tx| Ok(catalog::holders_ever(tx)?))?.into_iter().map(|it| (it.id, it)).collect()
        }
    };
    let steps = steps_of(plan, step_size(store), |new| {
        old.get(&new.id).is_some_and(|old| (&old.name, old.uid) != (&new.name, new.uid))
    });
    let (job, count) = (store.write(caller, |tx| begin_job(tx, store.catalog.host(), None))?, steps.len());
    let changes = plan.nodes.len().max(plan.holders.len());
    let changes_before = |step: usize| step * changes / count.max(1);
    let decide = || {
        for (number, (step, staged)) in (0_u32..).zip(steps) {
            caller.advance(doing, changes_before(number as usize), changes)?;
            let body = step.encode()?;
            write_step(store, caller, |tx| {
                require_staging(tx, &job)?;
                Ok(catalog::add_step(&tx.catalog, job.id, number, &body, &staged)?)
            })?;
        }
        Ok(holds_so_far(store, caller, plan)?
            && store.write(caller, |tx| {
                require_staging(tx, &job)?;
                if has_committed_job(tx)? || !plan.still_holds(tx)? {
                    return Ok(false);
                }
                tx.make_durable();
                tx.announce(Notice::Everything);
                Ok(catalog::put_job(&tx.catalog, &Job { state: JobState::Committed, ..job.clone() }).map(|()| true)?)
            })?)
    };
    let decided: Result<bool> = decide();
    if decided != Ok(true) {
        take_back(store, caller, &job).unwrap_or_else(|error| log::warn!("cannot take a job back yet: {error}"));
        return decided;
    }
    // Nothing stops it now, so a caller who has gone is no failure.
    let report =
        |number| drop(caller.advance("finishing, even after Ctrl-C", changes_before(number as usize), changes));
    finish_job(store, caller, &job, report)
        .map_err(|error| error.hint("the change is decided, and the store will finish it as soon as it can"))?;
    Ok(true)
}
