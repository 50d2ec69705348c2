//! Writing: how a transaction's statements reach the database, and how the cache gets back if they do not.

use std::cell::{Cell, RefCell};
use std::io;
use std::ops::Deref;

use super::backend::{Backend, Engine};
use super::change::{Change, ChangeRecord, NodeChange, merged};
use super::error::{Error, Result};
use super::feed_rows;
use super::node::Stamp;
use super::read_tx::ReadTx;
use super::statement::{Statement, Value, values};

const IDS_RESERVED_AT_ONCE: i64 = 1024;

/// A transaction that may change the catalog. Dropped without [`WriteTx::commit`], it changes nothing.
pub struct WriteTx<'a> {
    read: ReadTx<'a>,
    changes: RefCell<Vec<Change>>,
    undo: RefCell<Undo>,
    /// A commit has begun and not succeeded, so the statements are gone.
    has_tried: Cell<bool>,
}

/// What the cache has taken in that is not committed.
#[derive(Default)]
struct Undo {
    nodes: Vec<NodeChange>,
    rules: bool,
    ids: bool,
    staged: bool,
    /// More than can be told, so that all of the cache must go.
    anything: bool,
}

impl<'a> Deref for WriteTx<'a> {
    type Target = ReadTx<'a>;

    fn deref(&self) -> &ReadTx<'a> {
        &self.read
    }
}

impl<'a> WriteTx<'a> {
    pub(super) fn begin(backend: &'a Backend) -> Result<Self> {
        let tx = Self::on(ReadTx::exclusive(backend));
        backend.server().map_or(Ok(()), |server| server.begin_change(&backend.cache))?;
        Ok(tx)
    }

    pub(super) fn dry_run(mut snapshot: ReadTx<'a>) -> Self {
        snapshot.overlay = Some(Box::default());
        Self::on(snapshot)
    }

    fn on(read: ReadTx<'a>) -> Self {
        Self { read, changes: RefCell::default(), undo: RefCell::default(), has_tried: Cell::new(false) }
    }

    /// Commits, which ends the transaction's use but keeps the write lock until it is dropped. Returns the number of
    /// the change record, if other hosts have yet to confirm it.
    pub fn commit(&self, made: Stamp) -> Result<Option<i64>> {
        if self.overlay.is_some() {
            return Err(io::Error::other("a dry run cannot commit").into());
        }
        if !self.has_written.get() {
            return self.commit_records().map(|()| None);
        }
        if self.has_tried.replace(true) {
            return Err(io::Error::other("a transaction cannot go on after its commit has failed").into());
        }
        let changes = self.changes.take();
        if changes.is_empty() {
            return self.commit_statements(None);
        }
        // Other hosts have cached a staged ACL, so they must hear of it even if it is written and then changed back.
        let changes = if self.undo.borrow().staged { changes } else { merged(changes) };
        let number = self.newest_change()? + 1;
        self.defer(feed_rows::insert(&ChangeRecord { number, made, changes }));
        self.commit_statements(Some(number))
    }

    /// Commits rows that were copied from another catalog, whose feed is among them.
    pub(super) fn commit_copy(&self) -> Result<()> {
        self.cache().clear();
        self.commit_statements(None).map(drop)
    }

    /// `number` is that of the change record among them.
    fn commit_statements(&self, number: Option<i64>) -> Result<Option<i64>> {
        let (statements, done) = (self.statements.take(), self.done.take());
        let unconfirmed = match &self.backend.engine {
            Engine::Local(local) => {
                local.commit(statements, done, self.savepoint.take(), &self.undo.borrow().nodes)?;
                if number.is_some() {
                    self.cache().newest_change = number;
                }
                None
            }
            Engine::Shared(server) => server.commit(&self.backend.cache, &statements[done..], number)?,
        };
        self.undo.take();
        self.has_written.set(false);
        self.has_tried.set(false);
        Ok(unconfirmed)
    }

    /// The changes to nodes since the last commit, oldest first.
    pub fn changes(&self) -> Vec<NodeChange> {
        self.changes.borrow().iter().filter_map(Change::of_node).cloned().collect()
    }

    /// Adds a change to this commit's record in the feed.
    pub(super) fn announce(&self, change: Change) {
        self.changes.borrow_mut().push(change);
    }

    /// To be called with any change to the rows of staged values.
    pub(super) fn note_staged(&self) {
        self.undo.borrow_mut().staged = true;
    }

    /// Runs a statement. It must not touch `nodes` or `entries`, whose rows are cached: use [`WriteTx::put`].
    pub(super) fn execute(&self, sql: &'static str, values: Vec<Value>) -> Result<()> {
        self.defer_change(Statement { sql, values, row: None });
        // On PostgreSQL it goes with the next query or the commit, and a refusal fails that.
        if self.is_shared() || self.overlay.is_some() {
            return Ok(());
        }
        self.with_own_changes(|_| Ok(())).inspect_err(|_| {
            self.statements.borrow_mut().pop();
            // The rows of a node may be half written, and could be cached so.
            self.undo.borrow_mut().anything = true;
        })
    }

    pub(super) fn defer_change(&self, statement: Statement) {
        self.has_written.set(self.overlay.is_none());
        self.defer(statement);
    }

    /// Lets the cache, and all who read the changes, know what became of a node.
    pub(super) fn follow(&self, change: NodeChange) {
        self.cache().follow(change.before.as_ref(), change.after.as_ref());
        if let Some(mut overlay) = self.overlay_mut() {
            overlay.follow(&change);
        }
        self.undo.borrow_mut().nodes.push(change.clone());
        self.announce(Change::Node(change));
    }

    /// To be called with any change to holders, membership, activities, quotas or side-file patterns.
    pub(super) fn forget_rules(&self) {
        self.undo.borrow_mut().rules = true;
        self.cache().forget_rules();
    }

    /// The cache follows changes on the assumption that the tree was sound, so it cannot follow a repair.
    pub fn forget_cached(&self) {
        self.announce_anything(Change::Repair);
    }

    /// Announces a change that empties the cache of every host.
    pub(super) fn announce_anything(&self, change: Change) {
        self.has_written.set(self.overlay.is_none());
        self.announce(change);
        self.undo.borrow_mut().anything = true;
        self.cache().clear();
    }

    /// A number that no node, inode, holder or job has ever had.
    pub fn new_id(&self) -> Result<i64> {
        if let Some(id) = self.cache().ids.next() {
            return Ok(id);
        }
        let mut first: i64 = self
            .value("SELECT next_id FROM counters", values![])?
            .ok_or_else(|| Error::Damaged("it has no counters".to_owned()))?;
        if let Some(mut overlay) = self.overlay_mut() {
            first += overlay.ids_used;
            overlay.ids_used += IDS_RESERVED_AT_ONCE;
        }
        let end = first + IDS_RESERVED_AT_ONCE;
        self.execute("UPDATE counters SET next_id = ?1", values![end])?;
        self.undo.borrow_mut().ids = true;
        self.cache().ids = first + 1..end;
        Ok(first)
    }

    fn undo_cache(&self) {
        let (undo, mut cache) = (self.undo.take(), self.cache());
        // A panic may have come between a change of the cache and its note.
        if undo.anything || std::thread::panicking() {
            return cache.clear();
        }
        cache.undo(&undo.nodes);
        if undo.rules {
            cache.forget_rules();
        }
        if undo.staged {
            cache.job_in_force = None;
        }
        if undo.ids {
            cache.ids = 0..0;
        }
    }
}

impl Drop for WriteTx<'_> {
    fn drop(&mut self) {
        if self.overlay.is_some() {
            return;
        }
        self.savepoint.take();
        if self.has_written.get() {
            self.undo_cache();
        }
        if let Some(server) = self.backend.server() {
            server.end_change(&self.backend.cache);
        }
    }
}

impl<'a> AsRef<ReadTx<'a>> for WriteTx<'a> {
    fn as_ref(&self) -> &ReadTx<'a> {
        self
    }
}
