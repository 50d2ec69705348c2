//! One operation's transaction: its caller, its moment, and what must follow its commit.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use jiff::Timestamp;

use super::audit::Denial;
use super::caller::{Door, Identity};
use super::{Caller, Dms, Event, Result};
use crate::acl::Activities;
use crate::catalog::{Confirmation, ReadTx, Stamp, WriteTx};
use crate::content::BlobId;

type Deed<'a> = Box<dyn FnOnce(&Dms) + 'a>;

/// Reads the catalog through `Deref`, with no regard to rights. To change it, see [`Tx::edit`].
pub(super) struct Tx<'a> {
    pub dms: &'a Dms,
    pub caller: &'a Caller,
    pub identity: Identity,
    pub activities: Arc<Activities>,
    pub now: Timestamp,
    /// The caller was let through only as a store administrator.
    pub overrode: Cell<bool>,
    /// The last refusal. It is logged if the operation fails.
    pub denial: RefCell<Option<Denial>>,
    /// The kernel asked for this on the direct route, and so knows how its caches must change.
    pub kernel_knows: Cell<bool>,
    pub events: RefCell<Vec<Event>>,
    durable: Cell<bool>,
    new_blobs: RefCell<Vec<BlobId>>,
    old_blobs: RefCell<Vec<BlobId>>,
    deeds: RefCell<Vec<Deed<'a>>>,
    catalog: Access<'a>,
}

impl<'a> std::ops::Deref for Tx<'a> {
    type Target = ReadTx<'a>;

    fn deref(&self) -> &ReadTx<'a> {
        self.catalog.read()
    }
}

enum Access<'a> {
    Read(ReadTx<'a>),
    Write(WriteTx<'a>),
}

impl<'a> Access<'a> {
    fn read(&self) -> &ReadTx<'a> {
        match self {
            Self::Read(tx) => tx,
            Self::Write(tx) => tx,
        }
    }
}

impl Dms {
    /// Runs an operation that changes nothing but the audit log. It must not begin another.
    pub(super) fn read<'a, T>(&'a self, caller: &'a Caller, work: impl FnOnce(&Tx<'a>) -> Result<T>) -> Result<T> {
        self.await_lease()?;
        let catalog = self.catalog.read();
        // The lease may have ended during the wait for the turn.
        if !self.catalog.has_lease() {
            drop(catalog);
            return self.read(caller, work);
        }
        Tx::begin(self, caller, Access::Read(catalog))?.run(work)
    }

    /// As [`Self::read`], without a lease: for taking in the news by which the lease is earned.
    pub(super) fn hear<'a, T>(&'a self, caller: &'a Caller, work: impl FnOnce(&Tx<'a>) -> Result<T>) -> Result<T> {
        Tx::begin(self, caller, Access::Read(self.catalog.read()))?.run(work)
    }

    pub(super) fn await_lease(&self) -> Result<()> {
        Ok(self.catalog.await_lease()?)
    }

    /// Runs an operation alone. If it fails, nothing has changed. It must not begin another.
    pub(super) fn change<'a, T>(&'a self, caller: &'a Caller, work: impl FnOnce(&Tx<'a>) -> Result<T>) -> Result<T> {
        self.await_lease()?;
        Tx::begin(self, caller, Access::Write(self.catalog.write()?))?.run(work)
    }

    /// As [`Self::change`], and then takes all of it back.
    pub(super) fn rehearse<'a, T>(&'a self, caller: &'a Caller, work: impl FnOnce(&Tx<'a>) -> Result<T>) -> Result<T> {
        let tx = Tx::begin(self, caller, Access::Write(self.catalog.dry_run(|| true)?))?;
        work(&tx)
    }
}

impl<'a> Tx<'a> {
    fn begin(dms: &'a Dms, caller: &'a Caller, catalog: Access<'a>) -> Result<Self> {
        Ok(Self {
            dms,
            caller,
            identity: Identity::of_caller(catalog.read(), caller)?,
            activities: catalog.read().activities()?,
            now: Timestamp::now(),
            overrode: Cell::new(false),
            denial: RefCell::default(),
            kernel_knows: Cell::new(caller.door == Door::Drive),
            events: RefCell::default(),
            durable: Cell::new(false),
            new_blobs: RefCell::default(),
            old_blobs: RefCell::default(),
            deeds: RefCell::default(),
            catalog,
        })
    }

    pub fn writer(&self) -> Result<&WriteTx<'a>> {
        match &self.catalog {
            Access::Write(tx) => Ok(tx),
            Access::Read(_) => Err(std::io::Error::other("a reading transaction tried to write").into()),
        }
    }

    pub fn stamp(&self) -> Stamp {
        Stamp { by: self.identity.actor, at: self.now }
    }

    /// The operation returns only once it would survive a power cut. Every change of rights needs this.
    pub fn make_durable(&self) {
        self.durable.set(true);
    }

    /// Takes charge of a blob made for this transaction: it is removed unless the transaction commits.
    pub fn adopt(&self, blob: BlobId) -> BlobId {
        self.new_blobs.borrow_mut().push(blob);
        blob
    }

    /// Removes a blob once the transaction has committed.
    pub fn abandon(&self, blob: BlobId) {
        self.old_blobs.borrow_mut().push(blob);
    }

    /// Changes what is kept in memory alone: right after the commit, before any other transaction begins.
    pub fn on_commit(&self, deed: impl FnOnce(&Dms) + 'a) {
        self.deeds.borrow_mut().push(Box::new(deed));
    }

    fn run<T>(self, work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let (dms, caller) = (self.dms, self.caller);
        let outcome = work(&self).and_then(|value| self.finish().map(|news| (value, news)));
        let (denial, events, old_blobs) = (self.denial.take(), self.events.take(), self.old_blobs.take());
        let durable = self.durable.get();
        // Neither the disk nor the kernel is waited for while others wait for the turn.
        drop(self);
        let (value, news) =
            outcome.inspect_err(|_| denial.into_iter().for_each(|denial| dms.record_denial(caller, denial)))?;
        dms.publish(caller, events);
        if durable {
            dms.catalog.sync()?;
        }
        if let Some(news) = news {
            let confirmation = if caller.door == Door::Drive { Confirmation::Seen } else { Confirmation::Told };
            dms.catalog.await_others(news, confirmation)?;
        }
        old_blobs.into_iter().for_each(|blob| dms.content.discard(blob));
        Ok(value)
    }

    fn finish(&self) -> Result<Option<i64>> {
        let Access::Write(catalog) = &self.catalog else {
            self.commit_records()?;
            self.deeds.take().into_iter().for_each(|deed| deed(self.dms));
            return Ok(None);
        };
        self.derive_events(&catalog.changes())?;
        if self.dms.is_shared() {
            // Stored first, committed second. If the server is lost during the commit, it may have happened.
            self.dms.content.sync_each(&self.new_blobs.borrow())?;
            self.new_blobs.take();
        }
        let news = catalog.commit(self.stamp())?;
        self.new_blobs.take();
        self.deeds.take().into_iter().for_each(|deed| deed(self.dms));
        Ok(news)
    }
}

impl Drop for Tx<'_> {
    fn drop(&mut self) {
        self.new_blobs.take().into_iter().for_each(|blob| self.dms.content.discard(blob));
    }
}
