//! Giving back the space of what the retention settings no longer keep.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use crate::catalog::{self, NodeId, Version, Writing};
use crate::error::Result;
use crate::files::{Dms, ReadTx, WriteTx, finish_version};
use crate::policy::{Caller, Object, Prune, PruneStore, WholeStore};
use crate::store::{
    AUDIT_DAYS, Deed, FileChange, KEEP_DAYS, KEEP_VERSIONS, TRASH_DAYS, all_versions, horizon_of, purge_links,
    purge_object, remove_old_changes, remove_old_records, retention, step_size, write_step,
};

/// A deletion this young may be the first half of a save.
const HALF_SAVE: SignedDuration = SignedDuration::from_secs(10);

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Pruned {
    pub versions: u64,
    /// Objects purged from the trash.
    pub objects: u64,
    pub bytes: u64,
    /// Of the audit log.
    #[serde(default)]
    pub records: u64,
}

pub fn prune(dms: &Dms, caller: &Caller, (): ()) -> Result<Pruned> {
    let mut due = dms.snapshot(caller, |tx| {
        tx.require(PruneStore, &WholeStore)?;
        let mut due = catalog::long_histories(tx, retention(tx, &KEEP_VERSIONS)?, horizon_of(tx, &KEEP_DAYS)?)?;
        due.extend(catalog::trashed_before(tx, trash_horizon(tx)?)?.into_iter().rev());
        Ok(due)
    })?;
    let (total, mut pruned) = (due.len(), Pruned::default());
    while !due.is_empty() {
        caller.advance("pruning", total - due.len(), total)?;
        // Settings and objects may have changed since the survey, so each is judged anew.
        let (finished, step) = write_step(dms, caller, |tx| prune_some(tx, &due, step_size(dms)))?;
        due.truncate(due.len() - finished);
        pruned = Pruned {
            versions: pruned.versions + step.versions,
            objects: pruned.objects + step.objects,
            bytes: pruned.bytes + step.bytes,
            ..pruned
        };
    }
    loop {
        caller.advance("pruning the audit log", pruned.records as usize, 0)?;
        let (records, changes) = write_step(dms, caller, |tx| {
            let (permit, horizon) = (|| tx.authorize(PruneStore, &WholeStore), horizon_of(tx, &AUDIT_DAYS)?);
            let records = remove_old_records(tx, permit()?, horizon, RECORDS_IN_A_STEP.into())?;
            Ok((records, remove_old_changes(tx, permit()?, horizon, RECORDS_IN_A_STEP)?))
        })?;
        pruned.records += records;
        if records + changes == 0 {
            return Ok(pruned);
        }
    }
}

pub fn prune_by_itself(dms: &Dms, itself: &Caller) -> Result<()> {
    let Pruned { versions, objects, bytes, records } = prune(dms, itself, ())?;
    if versions + objects + records > 0 {
        log::info!("pruned {versions} versions, {objects} deleted objects ({bytes} bytes) and {records} records");
    }
    Ok(())
}

fn trash_horizon(tx: &ReadTx<'_>) -> Result<Timestamp> {
    Ok(horizon_of(tx, &TRASH_DAYS)?.min(tx.now.checked_sub(HALF_SAVE).unwrap_or(Timestamp::MIN)))
}

/// Rows of the audit log, or of the feed, that one transaction removes.
const RECORDS_IN_A_STEP: u32 = 1000;
/// Removing so many versions costs as much as changing one node.
const VERSIONS_PER_NODE: usize = 4;

/// Does one step's worth, from the end of `due`, and returns how many of those it is done with.
fn prune_some(tx: &WriteTx<'_>, due: &[NodeId], size: usize) -> Result<(usize, Pruned)> {
    let (mut pruned, mut work, trash_horizon) = (Pruned::default(), 0, trash_horizon(tx)?);
    for (finished, id) in due.iter().rev().enumerate() {
        if work >= size {
            return Ok((finished, pruned));
        }
        work += 2;
        let Some(node) = tx.find_node(*id)? else { continue };
        let is_overdue = node.deleted.is_some_and(|deleted| deleted.at <= trash_horizon);
        let (is_file, permit) = (node.version().is_some(), tx.authorize(Prune, &Object::direct(node))?);
        if is_overdue {
            let links = Vec::from_iter(tx.links_to(*id)?.iter().map(|link| link.id).take(size));
            if links.len() == size {
                return purge_links(tx, &permit, &links).map(|()| (finished, pruned));
            }
            // A deleted folder stays as long as it protects something.
            if let Some(bytes) = purge_object(tx, permit, Deed::PrunedFromTrash)? {
                (pruned.objects, pruned.bytes) = (pruned.objects + 1, pruned.bytes + bytes);
            }
        } else if is_file {
            let removed = prune_versions(tx, &FileChange::begin(permit), VERSIONS_PER_NODE * size, &mut pruned)?;
            if removed == VERSIONS_PER_NODE * size {
                return Ok((finished, pruned));
            }
            work += removed;
        }
    }
    Ok((due.len(), pruned))
}

/// Removes versions that neither setting keeps, and returns how many.
fn prune_versions(tx: &WriteTx<'_>, file: &FileChange, most: usize, pruned: &mut Pruned) -> Result<usize> {
    let (node, horizon) = (finish_version(tx, file)?, horizon_of(tx, &KEEP_DAYS)?);
    let versions = all_versions(tx, &node)?;
    // A tentative version may yet fall back on the one before, so it does not count.
    let kept = retention(tx, &KEEP_VERSIONS)? as usize + usize::from(node.writing == Writing::Tentative);
    let with_successors = versions.iter().zip(versions.iter().skip(1)).take(versions.len().saturating_sub(kept));
    let is_due =
        |(version, next): &(&Version, &Version)| next.time <= horizon && !tx.files.open_files.is_written(version.blob);
    let mut removed = 0;
    for (version, _) in with_successors.filter(is_due).take(most) {
        file.remove_earlier(tx, version.number)?;
        tx.delete_on_commit(version.blob);
        (pruned.versions, pruned.bytes, removed) = (pruned.versions + 1, pruned.bytes + version.size, removed + 1);
    }
    if removed > 0 {
        tx.make_durable();
        tx.record(Deed::PrunedVersions(removed as u64), &Object::direct(node))?;
    }
    Ok(removed)
}
