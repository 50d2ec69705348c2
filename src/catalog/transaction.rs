//! Transactions: who has the turn, and how their statements reach the journal and the database.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::sync::Arc;

use parking_lot::{MutexGuard, RwLockReadGuard, RwLockWriteGuard};
use rusqlite::types::FromSql;

use super::cache::Cache;
use super::local::Savepoint;
use super::statement::{Row, Statement, Value, values};
use super::{Catalog, Engine, Error, Node, Result};

const IDS_RESERVED_AT_ONCE: i64 = 1024;

/// What a transaction did to one node. All that caches outside the catalog need to know is in these.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct Change {
    pub before: Option<Arc<Node>>,
    pub after: Option<Arc<Node>>,
}

enum Turn<'a> {
    Shared { _guard: RwLockReadGuard<'a, ()> },
    Exclusive { _guard: RwLockWriteGuard<'a, ()> },
}

/// A transaction. Dropped without [`Reader::commit`], it changes nothing.
pub struct Reader<'a> {
    catalog: &'a Catalog,
    statements: RefCell<Vec<Statement>>,
    /// How many of them the database has had to run already, for a query's sake.
    done: Cell<usize>,
    savepoint: RefCell<Option<Savepoint<'a>>>,
    changes: RefCell<Vec<Change>>,
    /// The cache may hold what is not committed.
    has_written: Cell<bool>,
    turn: Turn<'a>,
}

impl<'a> Reader<'a> {
    pub(super) fn shared(catalog: &'a Catalog) -> Self {
        Self::new(catalog, Turn::Shared { _guard: catalog.turn.read() })
    }

    pub(super) fn exclusive(catalog: &'a Catalog) -> Self {
        Self::new(catalog, Turn::Exclusive { _guard: catalog.turn.write() })
    }

    fn new(catalog: &'a Catalog, turn: Turn<'a>) -> Self {
        let (statements, done, savepoint, changes, has_written) = Default::default();
        Self { catalog, statements, done, savepoint, changes, has_written, turn }
    }

    pub fn writer(&self) -> Result<Writer<'_, 'a>> {
        match self.turn {
            Turn::Exclusive { .. } => Ok(Writer(self)),
            Turn::Shared { .. } => Err(std::io::Error::other("a reading transaction tried to write").into()),
        }
    }

    /// Commits, which ends the transaction's use but not its turn. Returns the number of the news, if other hosts
    /// have yet to confirm it.
    pub fn commit(&self) -> Result<Option<i64>> {
        let (statements, done, changes) = (self.statements.take(), self.done.take(), self.changes.take());
        let news = match &self.catalog.engine {
            _ if statements.is_empty() => None,
            Engine::Local(local) => local.commit(statements, done, self.savepoint.take(), &changes).map(|()| None)?,
            Engine::Shared(server) if !self.has_written.get() => server.keep_records(statements).map(|()| None)?,
            Engine::Shared(server) => server.commit(&self.catalog.cache, &statements[done..], &changes)?,
        };
        self.has_written.set(false);
        Ok(news)
    }

    pub(super) fn is_shared(&self) -> bool {
        self.catalog.server().is_some()
    }

    /// The changes to nodes since the last commit, oldest first.
    pub fn changes(&self) -> Vec<Change> {
        self.changes.borrow().clone()
    }

    pub(super) fn cache(&self) -> MutexGuard<'_, Cache> {
        self.catalog.cache.lock()
    }

    /// Runs a query. `read` must not use the transaction.
    pub(super) fn rows<T>(
        &self,
        sql: &str,
        values: Vec<Value>,
        mut read: impl FnMut(&Row<'_>) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        let mut query = |connection: &rusqlite::Connection| {
            let values = rusqlite::params_from_iter(&values);
            connection.prepare_cached(sql)?.query_map(values, |row| read(&Row::Local(row)))?.collect()
        };
        match &self.catalog.engine {
            Engine::Local(local) if !self.has_written.get() => local.read(query),
            Engine::Local(_) => self.with_own_changes(&mut query),
            Engine::Shared(server) => {
                let statements = self.statements.borrow();
                let end = if self.has_written.get() { statements.len() } else { 0 };
                let rows = server.query(&statements[self.done.replace(end)..end], sql, &values)?;
                Ok(rows.iter().map(|row| read(&Row::Shared(row))).collect::<rusqlite::Result<_>>()?)
            }
        }
    }

    pub(super) fn column<T: FromSql>(&self, sql: &str, values: Vec<Value>) -> Result<Vec<T>> {
        self.rows(sql, values, |row| row.get(0))
    }

    pub(super) fn value<T: FromSql>(&self, sql: &str, values: Vec<Value>) -> Result<Option<T>> {
        Ok(self.column(sql, values)?.pop())
    }

    /// Adds a statement that the database runs when it has time, so it must be one that cannot be refused.
    pub(super) fn defer(&self, statement: Statement) {
        self.statements.borrow_mut().push(statement);
    }

    /// Lends SQLite's connection, once it has run this transaction's statements.
    fn with_own_changes<T>(&self, work: impl FnOnce(&rusqlite::Connection) -> rusqlite::Result<T>) -> Result<T> {
        let mut savepoint = self.savepoint.borrow_mut();
        if savepoint.is_none() {
            *savepoint = self.catalog.local().map(|local| local.savepoint()).transpose()?;
        }
        let savepoint = savepoint.as_mut().ok_or_else(|| std::io::Error::other("not on SQLite"))?;
        for statement in self.statements.borrow().iter().skip(self.done.get()) {
            savepoint.run(statement)?;
            self.done.set(self.done.get() + 1);
        }
        Ok(work(savepoint.connection()?)?)
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        self.savepoint.take();
        if self.has_written.get() {
            self.cache().clear();
        }
        if let (Turn::Exclusive { .. }, Some(server)) = (&self.turn, self.catalog.server()) {
            server.end_change(&self.catalog.cache);
        }
    }
}

/// The means to change the catalog, within an exclusive transaction.
#[derive(Clone, Copy)]
pub struct Writer<'t, 'a>(&'t Reader<'a>);

impl<'a> Deref for Writer<'_, 'a> {
    type Target = Reader<'a>;

    fn deref(&self) -> &Reader<'a> {
        self.0
    }
}

impl Writer<'_, '_> {
    /// Runs a statement. It must not touch `nodes` or `entries`, whose rows are cached: use [`Writer::put`].
    pub(super) fn execute(&self, sql: &'static str, values: Vec<Value>) -> Result<()> {
        self.defer_change(Statement { sql, values, row: None });
        if self.is_shared() {
            // There it goes with the next query or the commit, and a refusal fails that.
            return Ok(());
        }
        self.with_own_changes(|_| Ok(())).inspect_err(|_| drop(self.statements.borrow_mut().pop()))
    }

    pub(super) fn defer_change(&self, statement: Statement) {
        self.has_written.set(true);
        self.defer(statement);
    }

    pub(super) fn announce(&self, change: Change) {
        self.changes.borrow_mut().push(change);
    }

    /// A number that no node, inode or holder has ever had.
    pub fn new_id(&self) -> Result<i64> {
        if let Some(id) = self.cache().ids.next() {
            return Ok(id);
        }
        let first: i64 = self
            .value("SELECT next_id FROM counters", values![])?
            .ok_or_else(|| Error::Damaged("it has no counters".to_owned()))?;
        let end = first + IDS_RESERVED_AT_ONCE;
        self.execute("UPDATE counters SET next_id = ?1", values![end])?;
        self.cache().ids = first + 1..end;
        Ok(first)
    }
}
