//! Reading: which lock a transaction holds, and where its queries go.

use std::cell::{Cell, Ref, RefCell, RefMut};
use std::io;

use parking_lot::{Mutex, MutexGuard, RwLockReadGuard, RwLockWriteGuard};
use rusqlite::types::FromSql;

use super::backend::{Backend, Engine};
use super::cache::Cache;
use super::error::{Error, Result};
use super::local::{self, Savepoint};
use super::overlay::Overlay;
use super::statement::{Row, Statement, Value};
use super::{feed_rows, shared};

/// A snapshot commits this many audit records at a time.
const RECORDS_AT_ONCE: usize = 256;
/// A query on a snapshot asks after this many rows whether it is still wanted.
const ROWS_BETWEEN_CHECKS: usize = 1024;

enum Lock<'a> {
    None,
    Read { _guard: RwLockReadGuard<'a, ()> },
    Write { _guard: RwLockWriteGuard<'a, ()> },
}

enum Connection<'a> {
    /// The one that short transactions use.
    Main,
    Local(local::Snapshot<'a>),
    Shared(shared::Snapshot<'a>),
}

/// What a snapshot has for itself.
struct Private {
    cache: Mutex<Cache>,
    is_wanted: Box<dyn Fn() -> bool>,
}

/// A transaction that may add to the audit log, and change nothing else.
pub struct ReadTx<'a> {
    pub(super) backend: &'a Backend,
    connection: Connection<'a>,
    private: Option<Box<Private>>,
    /// Only a dry run has one.
    pub(super) overlay: Option<Box<RefCell<Overlay>>>,
    pub(super) statements: RefCell<Vec<Statement>>,
    /// How many of them the database has had to run already, for a query's sake.
    pub(super) done: Cell<usize>,
    pub(super) savepoint: RefCell<Option<Savepoint<'a>>>,
    /// The statements are more than audit records, so queries must see them.
    pub(super) has_written: Cell<bool>,
    /// Last, so that it is given up last.
    lock: Lock<'a>,
}

impl<'a> ReadTx<'a> {
    pub(super) fn short(backend: &'a Backend) -> Self {
        Self::new(backend, Lock::Read { _guard: backend.lock.read() })
    }

    pub(super) fn exclusive(backend: &'a Backend) -> Self {
        Self::new(backend, Lock::Write { _guard: backend.lock.write() })
    }

    pub(super) fn snapshot(backend: &'a Backend, is_wanted: Box<dyn Fn() -> bool>) -> Result<Self> {
        let connection = match &backend.engine {
            Engine::Shared(server) => Connection::Shared(server.snapshot()?),
            Engine::Local(local) => local.snapshot().map(Connection::Local).unwrap_or_else(|error| {
                log::debug!("cannot take a snapshot, so changes wait for this read: {error}");
                Connection::Main
            }),
        };
        let tx = if let Connection::Main = connection { Self::short(backend) } else { Self::new(backend, Lock::None) };
        Ok(Self { connection, private: Some(Box::new(Private { cache: Mutex::default(), is_wanted })), ..tx })
    }

    fn new(backend: &'a Backend, lock: Lock<'a>) -> Self {
        let (private, overlay, statements, done, savepoint, has_written) = Default::default();
        Self { backend, connection: Connection::Main, private, overlay, statements, done, savepoint, has_written, lock }
    }

    /// Commits what has been added to the audit log.
    pub fn commit_records(&self) -> Result<()> {
        if self.has_written.get() || self.overlay.is_some() {
            return Err(io::Error::other("a transaction that writes cannot commit its records alone").into());
        }
        let records = self.statements.take();
        match (&self.lock, &self.backend.engine) {
            _ if records.is_empty() => Ok(()),
            (Lock::None, Engine::Local(local)) => in_chunks(records).try_for_each(|chunk| {
                let lock = self.backend.lock.read();
                local.commit(chunk, 0, None, &[])?;
                drop(lock);
                local.catch_up()
            }),
            (Lock::None, Engine::Shared(server)) => {
                // What cannot be sent now is kept for later, as the records of a short read are.
                let mut is_reachable = true;
                for chunk in in_chunks(records) {
                    server.keep_records(chunk)?;
                    is_reachable = is_reachable && server.send_records().is_ok();
                }
                Ok(())
            }
            (_, Engine::Local(local)) => local.commit(records, 0, None, &[]),
            (_, Engine::Shared(server)) => server.keep_records(records),
        }
    }

    /// The number of the newest record in the feed, or 0 if there has been none.
    pub fn newest_change(&self) -> Result<i64> {
        if let Some(known) = self.cache().newest_change {
            return Ok(known);
        }
        let newest = self.value(feed_rows::NEWEST, Vec::new())?.unwrap_or(0);
        Ok(*self.cache().newest_change.insert(newest))
    }

    pub(super) fn is_shared(&self) -> bool {
        self.backend.server().is_some()
    }

    pub(super) fn cache(&self) -> MutexGuard<'_, Cache> {
        self.private.as_ref().map_or(&self.backend.cache, |private| &private.cache).lock()
    }

    pub(super) fn overlay(&self) -> Option<Ref<'_, Overlay>> {
        self.overlay.as_deref().map(RefCell::borrow)
    }

    pub(super) fn overlay_mut(&self) -> Option<RefMut<'_, Overlay>> {
        self.overlay.as_deref().map(RefCell::borrow_mut)
    }

    /// Runs a query. `read` must not use the transaction.
    pub(super) fn rows<T>(
        &self,
        sql: &str,
        values: Vec<Value>,
        mut read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        self.require_wanted()?;
        let mut query = |connection: &rusqlite::Connection| {
            let mut statement = connection.prepare_cached(sql)?;
            let (mut rows, mut found) = (statement.query(rusqlite::params_from_iter(&values))?, Vec::new());
            while let Some(row) = rows.next()? {
                found.push(read(&Row::Local(row))?);
                if found.len().is_multiple_of(ROWS_BETWEEN_CHECKS) {
                    self.require_wanted()?;
                }
            }
            Ok(found)
        };
        let rows = match (&self.connection, &self.backend.engine) {
            (Connection::Local(snapshot), _) => return query(snapshot.connection()?),
            (Connection::Main, Engine::Local(local)) if !self.has_written.get() => return local.read(query),
            (Connection::Main, Engine::Local(_)) => return self.with_own_changes(query),
            (Connection::Shared(snapshot), _) => snapshot.query(sql, &values)?,
            (Connection::Main, Engine::Shared(server)) => {
                let statements = self.statements.borrow();
                let end = if self.has_written.get() { statements.len() } else { 0 };
                server.query(&statements[self.done.replace(end)..end], sql, &values)?
            }
        };
        Ok(rows.iter().map(|row| read(&Row::Shared(row))).collect::<rusqlite::Result<_>>()?)
    }

    pub(super) fn column<T: FromSql>(&self, sql: &str, values: Vec<Value>) -> Result<Vec<T>> {
        self.rows(sql, values, |row| row.get(0))
    }

    pub(super) fn value<T: FromSql>(&self, sql: &str, values: Vec<Value>) -> Result<Option<T>> {
        Ok(self.column(sql, values)?.pop())
    }

    /// Adds a statement that the database runs when it has time, so it must be one that cannot be refused.
    pub(super) fn defer(&self, statement: Statement) {
        if self.overlay.is_none() {
            self.statements.borrow_mut().push(statement);
        }
    }

    /// Lends SQLite's connection, once it has run this transaction's statements.
    pub(super) fn with_own_changes<T>(&self, work: impl FnOnce(&rusqlite::Connection) -> Result<T>) -> Result<T> {
        let mut savepoint = self.savepoint.borrow_mut();
        if savepoint.is_none() {
            *savepoint = self.backend.local().map(|local| local.savepoint()).transpose()?;
        }
        let savepoint = savepoint.as_mut().ok_or_else(|| io::Error::other("not on SQLite"))?;
        for statement in self.statements.borrow().iter().skip(self.done.get()) {
            savepoint.run(statement)?;
            self.done.set(self.done.get() + 1);
        }
        work(savepoint.connection()?)
    }

    fn require_wanted(&self) -> Result<()> {
        if self.private.as_ref().is_none_or(|private| (private.is_wanted)()) { Ok(()) } else { Err(Error::Cancelled) }
    }
}

fn in_chunks(records: Vec<Statement>) -> impl Iterator<Item = Vec<Statement>> {
    let mut records = records.into_iter();
    std::iter::from_fn(move || (records.len() > 0).then(|| records.by_ref().take(RECORDS_AT_ONCE).collect()))
}

impl<'a> AsRef<ReadTx<'a>> for ReadTx<'a> {
    fn as_ref(&self) -> &Self {
        self
    }
}
