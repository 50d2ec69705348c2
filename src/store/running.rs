//! Running a transaction, and what follows its commit. No transaction may begin another.

use std::rc::Rc;
use std::time::Instant;

use super::audit::deed::Deed;
use super::audit::flood::THE_REST;
use super::observer::Notice;
use super::prepared::Prepared;
use super::read_tx::ReadTx;
use super::state::{Memory, Store};
use super::write_tx::WriteTx;
use crate::catalog::{self, Confirmation, NodeChange, Stamp};
use crate::content::BlobId;
use crate::error::Result;
use crate::policy::{Attempt, Caller, Denial, Door, View};

/// How often a transaction is run again for slow work that it asks for. Each time after the first few, somebody else
/// has saved the document meanwhile.
const ATTEMPTS: usize = 200;

/// What is left to do once a transaction has let go of the catalog. Nobody else waits for the disk or the kernel.
#[derive(Default)]
struct Aftermath {
    notices: Vec<Notice>,
    denial: Option<Denial>,
    is_durable: bool,
    /// The number of the change, if other hosts have yet to confirm it.
    unconfirmed: Option<i64>,
    old_blobs: Vec<BlobId>,
}

impl<M: Memory> Store<M> {
    /// Runs a short operation beside other readers, on the cache that all share.
    pub fn read<'a, T>(&'a self, caller: &'a Caller, mut work: impl FnMut(&ReadTx<'a, M>) -> Result<T>) -> Result<T> {
        self.attempt(caller, |prepared, aftermath| {
            let catalog = loop {
                self.catalog.await_lease()?;
                // The lease may end during the wait for the lock.
                if let Some(catalog) = Some(self.catalog.read()).filter(|_| self.catalog.has_lease()) {
                    break catalog;
                }
            };
            self.run_reading(catalog, caller, (prepared, aftermath), &mut work)
        })
    }

    /// As [`Self::read`], for taking in the changes of other hosts, by which the lease is earned.
    pub fn read_without_lease<'a, T>(
        &'a self,
        caller: &'a Caller,
        mut work: impl FnMut(&ReadTx<'a, M>) -> Result<T>,
    ) -> Result<T> {
        self.attempt(caller, |prepared, after| {
            self.run_reading(self.catalog.read(), caller, (prepared, after), &mut work)
        })
    }

    /// Runs an operation of any length on the store as it is now. It holds nobody up, and ends if its caller goes.
    pub fn snapshot<'a, T>(
        &'a self,
        caller: &'a Caller,
        mut work: impl FnMut(&ReadTx<'a, M>) -> Result<T>,
    ) -> Result<T> {
        let _slot = self.snapshots.take(caller)?;
        self.attempt(caller, |prepared, aftermath| {
            self.catalog.await_lease()?;
            self.run_reading(self.catalog.snapshot(is_waiting(caller))?, caller, (prepared, aftermath), &mut work)
        })
    }

    /// Runs a short operation alone. If it fails, nothing has changed.
    pub fn write<'a, T>(&'a self, caller: &'a Caller, mut work: impl FnMut(&WriteTx<'a, M>) -> Result<T>) -> Result<T> {
        self.attempt(caller, |prepared, aftermath| {
            self.catalog.await_lease()?;
            let tx = self.begin_writing(self.catalog.write()?, caller, prepared)?;
            let value = work(&tx).inspect_err(|_| aftermath.denial = tx.take_denial())?;
            self.commit(&tx, aftermath).map(|()| value)
        })
    }

    /// Tries a change of any length out on a snapshot. Only a refusal leaves a trace, in the audit log.
    pub fn dry_run<'a, T>(&'a self, caller: &'a Caller, work: impl FnOnce(&WriteTx<'a, M>) -> Result<T>) -> Result<T> {
        self.try_out(caller, Deed::DeniedDryRun, work)
    }

    pub(super) fn try_out<'a, T>(
        &'a self,
        caller: &'a Caller,
        denied: fn(Attempt) -> Deed,
        work: impl FnOnce(&WriteTx<'a, M>) -> Result<T>,
    ) -> Result<T> {
        let _slot = self.snapshots.take(caller)?;
        self.catalog.await_lease()?;
        let prepared = Rc::new(Prepared::new(&self.content));
        let tx = self.begin_writing(self.catalog.dry_run(is_waiting(caller))?, caller, prepared)?;
        let outcome = work(&tx);
        let denial = tx.take_denial().filter(|_| outcome.is_err());
        drop(tx);
        denial.into_iter().for_each(|denial| self.record_denial(caller, denial, denied));
        outcome
    }

    fn attempt<'a, T>(
        &'a self,
        caller: &Caller,
        mut transaction: impl FnMut(Rc<Prepared<'a>>, &mut Aftermath) -> Result<T>,
    ) -> Result<T> {
        let (prepared, mut attempts) = (Rc::new(Prepared::new(&self.content)), 1);
        loop {
            let mut aftermath = Aftermath::default();
            match transaction(Rc::clone(&prepared), &mut aftermath) {
                Ok(value) => return self.finish(caller, aftermath).map(|()| value),
                Err(_) if attempts < ATTEMPTS && prepared.catch_up() => attempts += 1,
                Err(error) => {
                    aftermath.denial.into_iter().for_each(|denial| self.record_denial(caller, denial, Deed::Denied));
                    return Err(error);
                }
            }
        }
    }

    fn run_reading<'a, T>(
        &'a self,
        catalog: catalog::ReadTx<'a>,
        caller: &'a Caller,
        (prepared, aftermath): (Rc<Prepared<'a>>, &mut Aftermath),
        work: impl FnOnce(&ReadTx<'a, M>) -> Result<T>,
    ) -> Result<T> {
        let tx = ReadTx::new(self, View::new(Rc::new(catalog), self.owner, caller)?, prepared);
        let value = work(&tx).inspect_err(|_| aftermath.denial = tx.take_denial())?;
        tx.records.take().into_iter().for_each(|row| catalog::log(&tx, row));
        tx.commit_records()?;
        tx.after_commit.take().into_iter().for_each(|step| step(&self.files));
        aftermath.notices = tx.notices.take();
        Ok(value)
    }

    fn begin_writing<'a>(
        &'a self,
        catalog: catalog::WriteTx<'a>,
        caller: &'a Caller,
        prepared: Rc<Prepared<'a>>,
    ) -> Result<WriteTx<'a, M>> {
        let catalog = Rc::new(catalog);
        let view = View::new(Rc::clone(&catalog) as _, self.owner, caller)?;
        Ok(WriteTx::new(ReadTx::new(self, view, prepared), catalog))
    }

    fn commit(&self, tx: &WriteTx<'_, M>, aftermath: &mut Aftermath) -> Result<()> {
        let mut notices = tx.notices.take();
        notices.extend(self.examine(tx, &tx.changes(), tx.is_as_requested.get())?);
        notices.dedup();
        let keep_blobs = || {
            tx.new_blobs.take();
            tx.prepared.keep_used();
        };
        if self.content.is_remote() {
            // Stored first, committed second. If the server is lost during the commit, it may have happened.
            self.content.sync_each(&tx.new_blobs.borrow())?;
            keep_blobs();
        }
        tx.records.take().into_iter().for_each(|row| catalog::log(tx, row));
        let unconfirmed = tx.catalog.commit(Stamp { by: tx.author.get(), at: tx.now })?;
        keep_blobs();
        tx.after_commit.take().into_iter().for_each(|step| step(&self.files));
        let (is_durable, old_blobs) = (tx.is_durable.get(), tx.old_blobs.take());
        *aftermath = Aftermath { notices, denial: None, is_durable, unconfirmed, old_blobs };
        Ok(())
    }

    /// What changes of nodes put out of date for the mount, if there is one.
    pub fn examine(&self, view: &View<'_>, changes: &[NodeChange], is_as_requested: bool) -> Result<Vec<Notice>> {
        self.observer.get().map_or(Ok(Vec::new()), |observer| observer.examine(view, changes, is_as_requested))
    }

    fn finish(&self, caller: &Caller, aftermath: Aftermath) -> Result<()> {
        self.publish(caller, aftermath.notices);
        if aftermath.is_durable {
            self.catalog.sync()?;
        }
        if let Some(change) = aftermath.unconfirmed {
            let confirmation = if caller.door == Door::Drive { Confirmation::Seen } else { Confirmation::Told };
            self.catalog.await_others(change, confirmation)?;
        }
        aftermath.old_blobs.into_iter().for_each(|blob| self.content.discard(blob));
        Ok(())
    }

    /// The refusal stands even if it cannot be logged.
    fn record_denial(&self, caller: &Caller, Denial { object, attempt }: Denial, denied: fn(Attempt) -> Deed) {
        if !self.denials.admit(caller.uid, Instant::now()) {
            return;
        }
        let recorded = self.read(caller, |tx| match &object {
            Some(object) => tx.record(denied(attempt.clone()), object),
            None => tx.record_general(denied(attempt.clone())),
        });
        if let Err(error) = recorded {
            log::debug!("cannot log a denial: {error}");
            self.denials.count(caller.uid, 1);
        }
    }

    /// Writes one record for each uid whose denials were only counted.
    pub fn record_counted_denials(&self) -> Result<()> {
        let record = |(uid, count): (u32, u64)| {
            let deed = Deed::DenialsCounted { count, is_of_various_uids: uid == THE_REST };
            let recorded = self.read(&self.caller(uid, uid), |tx| tx.record_general(deed.clone()));
            recorded.inspect_err(|_| self.denials.count(uid, count))
        };
        self.denials.take_counts().into_iter().map(record).fold(Ok(()), Result::and)
    }
}

fn is_waiting(caller: &Caller) -> impl Fn() -> bool + 'static {
    let progress = caller.progress.clone();
    move || !progress.as_ref().is_some_and(|progress| progress.is_cancelled())
}
