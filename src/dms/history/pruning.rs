//! Giving back the space of what the retention settings no longer keep.

use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};

use super::retention::{AUDIT_DAYS, KEEP_DAYS, KEEP_VERSIONS, TRASH_DAYS};
use crate::catalog::{NodeId, Writing};
use crate::dms::audit::Action;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Result, Route};

/// Objects in one transaction: few enough that the drive does not stall.
const BATCH: usize = 200;
const RECORDS_IN_A_BATCH: i64 = 10_000;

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

impl Dms {
    pub fn prune(&self, caller: &Caller, (): ()) -> Result<Pruned> {
        let due = self.read(caller, |tx| {
            let _ = tx.require_administrator("prune the store")?;
            let mut due = tx.trashed_before(tx.trash_horizon()?)?;
            due.extend(tx.long_histories(tx.retention(&KEEP_VERSIONS)?, tx.horizon(&KEEP_DAYS)?)?);
            Ok(due)
        })?;
        let mut pruned = Pruned::default();
        for batch in due.chunks(BATCH) {
            // Settings and objects may have changed since the survey, so each is judged anew.
            self.change(caller, |tx| tx.prune_batch(batch, &mut pruned))?;
            // This may be the housekeeper's thread, whose other duties cannot wait for a long run.
            self.end_overdue_saves()?;
        }
        while self.change(caller, |tx| tx.prune_records(&mut pruned))? {}
        Ok(pruned)
    }

    pub(in crate::dms) fn prune_by_itself(&self) -> Result<()> {
        let Pruned { versions, objects, bytes, records } = self.prune(&self.itself(), ())?;
        if versions + objects + records > 0 {
            log::info!("pruned {versions} versions, {objects} deleted objects ({bytes} bytes) and {records} records");
        }
        Ok(())
    }
}

impl Tx<'_> {
    fn trash_horizon(&self) -> Result<Timestamp> {
        Ok(self.horizon(&TRASH_DAYS)?.min(self.now.checked_sub(HALF_SAVE).unwrap_or(Timestamp::MIN)))
    }

    /// Returns whether there were any.
    fn prune_records(&self, pruned: &mut Pruned) -> Result<bool> {
        let horizon = self.horizon(&AUDIT_DAYS)?;
        let count = self.audit_rows_before(horizon, RECORDS_IN_A_BATCH)?;
        if count > 0 {
            self.record_general(Action::Prune, format!("audit records from before {horizon:.0}: {count}"));
            self.edit(&self.already_permitted())?.remove_audit_rows_before(horizon, RECORDS_IN_A_BATCH)?;
            pruned.records += count.unsigned_abs();
        }
        Ok(count > 0)
    }

    fn prune_batch(&self, batch: &[NodeId], pruned: &mut Pruned) -> Result<()> {
        let permit = self.require_administrator("prune the store")?;
        let (count, horizon) = (self.retention(&KEEP_VERSIONS)?, self.horizon(&KEEP_DAYS)?);
        let trash_horizon = self.trash_horizon()?;
        for id in batch {
            let Some(node) = self.find_node(*id)? else { continue };
            let is_overdue = node.deleted.is_some_and(|deleted| deleted.at <= trash_horizon);
            // A deleted folder stays as long as it protects something.
            if is_overdue && (!node.is_folder() || self.trashed_children(node.id)?.is_empty()) {
                let object = self.object(node, Route::Direct)?;
                self.record(Action::Prune, &object, Some("purged from the trash".to_owned()))?;
                pruned.bytes += self.purge(&permit, &object.node)?;
                pruned.objects += 1;
            } else {
                self.prune_versions(&permit, *id, count, horizon, pruned)?;
            }
        }
        Ok(())
    }

    /// Removes the versions that are not among the newest `count`, and were replaced by `horizon`.
    fn prune_versions(
        &self,
        permit: &Permit,
        id: NodeId,
        count: u32,
        horizon: Timestamp,
        pruned: &mut Pruned,
    ) -> Result<()> {
        let Some(node) = self.settle(id)? else { return Ok(()) };
        let versions = self.all_versions(&node)?;
        // A tentative version may yet fall back on the one before, so it does not count.
        let kept = count as usize + usize::from(node.writing == Writing::Tentative);
        let with_successors = versions.iter().zip(versions.iter().skip(1)).take(versions.len().saturating_sub(kept));
        let mut removed = 0;
        for (version, successor) in with_successors {
            if successor.time <= horizon && !self.dms.open_files.is_written(version.blob) {
                self.edit(permit)?.remove_earlier_version(id, version.number)?;
                self.abandon(version.blob);
                pruned.bytes += version.size;
                removed += 1;
            }
        }
        if removed > 0 {
            pruned.versions += removed;
            self.make_durable();
            self.record(Action::Prune, &self.object(node, Route::Direct)?, Some(format!("old versions: {removed}")))?;
        }
        Ok(())
    }
}
