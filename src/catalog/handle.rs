//! An open catalog: one interface to both engines.

use std::io;
use std::path::Path;

use super::backend::{Backend, Engine};
use super::error::Result;
use super::files::{DATABASE_FILE, JOURNAL_FILE};
use super::local::{self, Frozen, Local, Paused};
use super::read_tx::ReadTx;
use super::schema;
use super::shared::{Address, Confirmation, Server};
use super::write_tx::WriteTx;

pub struct Catalog {
    pub(super) backend: Backend,
    host: i64,
}

impl Catalog {
    pub fn create(store: &Path) -> Result<()> {
        schema::create(&store.join(DATABASE_FILE))
    }

    pub fn open(store: &Path) -> Result<Self> {
        Ok(Self { backend: Backend::on(Engine::Local(Box::new(Local::open(store)?))), host: random_host()? })
    }

    /// Its short reads stay at one state until it is refreshed or written to.
    pub fn open_shared(address: Address) -> Result<Self> {
        let host = random_host()?;
        let catalog = Self { backend: Backend::on(Engine::Shared(Box::new(Server::open(address, host)?))), host };
        catalog.refresh()?;
        Ok(catalog)
    }

    /// Makes a closed catalog end at the last commit before its damage. `keep` first gets the journal's path and that
    /// commit's number.
    pub fn give_up_lost_commits(store: &Path, keep: impl FnOnce(&Path, i64) -> io::Result<()>) -> Result<()> {
        local::give_up_lost_commits(store, keep)
    }

    /// For following other hosts, and for backups.
    pub fn server(&self) -> Option<&Server> {
        self.backend.server()
    }

    /// Begins a short transaction beside other readers. Writers wait for it.
    pub fn read(&self) -> ReadTx<'_> {
        ReadTx::short(&self.backend)
    }

    /// Begins a transaction that has the catalog to itself, on all hosts.
    pub fn write(&self) -> Result<WriteTx<'_>> {
        WriteTx::begin(&self.backend)
    }

    /// A view with every earlier commit, for which nobody waits. Its queries fail once `is_wanted` says no.
    ///
    /// Not within another transaction: where the database cannot commit, as on a full disk, it is a locked read.
    pub fn snapshot(&self, is_wanted: impl Fn() -> bool + 'static) -> Result<ReadTx<'_>> {
        ReadTx::snapshot(&self.backend, Box::new(is_wanted))
    }

    /// A snapshot that sees its own changes to nodes, holders and memberships, drops all others, and cannot commit.
    pub fn dry_run(&self, is_wanted: impl Fn() -> bool + 'static) -> Result<WriteTx<'_>> {
        self.snapshot(is_wanted).map(WriteTx::dry_run)
    }

    /// A random number that tells this opening of the catalog from all others.
    pub fn host(&self) -> i64 {
        self.host
    }

    /// Whether the process of that number may still be working.
    pub fn is_alive(&self, host: i64) -> Result<bool> {
        Ok(host == self.host || self.server().map_or(Ok(false), |server| server.lease.is_held_by(host))?)
    }

    /// Whether this host may answer from its caches.
    pub fn has_lease(&self) -> bool {
        self.server().is_none_or(|server| server.lease.is_held())
    }

    /// Fails once the lease has ended and cannot be renewed.
    pub fn await_lease(&self) -> Result<()> {
        self.server().map_or(Ok(()), |server| server.lease.await_held())
    }

    /// Waits until every other host has confirmed the change record of this number, or has lost its lease.
    pub fn await_others(&self, number: i64, confirmation: Confirmation) -> Result<()> {
        self.server().map_or(Ok(()), |server| server.lease.await_others(number, confirmation))
    }

    /// Takes in what other hosts have changed.
    pub fn refresh(&self) -> Result<()> {
        let Some(server) = self.server() else { return Ok(()) };
        let _lock = self.backend.lock.write();
        server.refresh(&self.backend.cache)
    }

    /// As [`Self::refresh`], unless that would mean waiting.
    pub fn refresh_if_idle(&self) -> Result<()> {
        let lock = self.backend.lock.try_write();
        lock.as_ref().and(self.server()).map_or(Ok(()), |server| server.refresh(&self.backend.cache))
    }

    /// Makes all that has been committed survive a power cut. On PostgreSQL it does already. Not within a transaction.
    pub fn sync(&self) -> Result<()> {
        let Some(local) = self.backend.local() else { return Ok(()) };
        let commit = local.commits();
        if local.sync(commit)? || self.checkpoint().and_then(|()| local.sync(commit))? {
            return Ok(());
        }
        Err(io::Error::other(format!("{JOURNAL_FILE} has failed, and a backup holds the database")).into())
    }

    /// Gives the database what it has not got yet. Not within a transaction.
    pub fn catch_up(&self) -> Result<()> {
        match &self.backend.engine {
            Engine::Local(local) => local.catch_up(),
            Engine::Shared(server) => server.send_records(),
        }
    }

    /// Catches up, and makes a checkpoint when one is due. To be called a few times a second, outside any transaction.
    pub fn tend(&self) -> Result<()> {
        self.catch_up()?;
        self.backend.local().map_or(Ok(()), |local| local.tend(&self.backend.lock))
    }

    /// Leaves nothing that the database does not hold durably, unless a backup is reading the files.
    pub fn checkpoint(&self) -> Result<()> {
        self.backend.local().map_or_else(|| self.catch_up(), |local| local.checkpoint(&self.backend.lock))
    }

    /// Lets queries see every record that this host has added to the audit log.
    pub fn publish_records(&self) -> Result<()> {
        self.server().map_or(Ok(()), |server| server.send_records().and_then(|()| self.refresh()))
    }

    /// The number of the journal's last commit.
    pub fn commits(&self) -> i64 {
        self.backend.local().map_or(0, Local::commits)
    }

    /// Waits for a checkpoint that is under way, and puts off all others. Whoever calls this before taking the write
    /// lock spares [`Self::freeze`] that wait.
    pub fn pause_checkpoints(&self) -> Option<Paused<'_>> {
        self.backend.local().map(Local::pause_checkpoints)
    }

    /// Holds the files still for a backup. Within a write transaction that has changed nothing.
    pub fn freeze(&self) -> Result<Frozen<'_>> {
        self.backend.local().ok_or_else(|| io::Error::other("a shared catalog has no files"))?.freeze()
    }
}

fn random_host() -> io::Result<i64> {
    let mut random = [0; 8];
    rustix::rand::getrandom(&mut random, rustix::rand::GetRandomFlags::empty())?;
    Ok(i64::from_le_bytes(random) & i64::MAX)
}
