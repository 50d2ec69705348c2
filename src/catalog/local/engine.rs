//! The journal and the database together: when which of them is written, and under which lock.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use parking_lot::{Mutex, MutexGuard, RwLock};
use rusqlite::Connection;

use super::database::{self, Database};
use super::frozen::{Frozen, Paused};
use super::journal::Journal;
use super::reserve::Reserve;
use super::savepoint::Savepoint;
use super::snapshot::{Pool, Snapshot};
use super::wal::Wal;
use super::watermark::Watermark;
use crate::catalog::change::NodeChange;
use crate::catalog::error::{Error, Result};
use crate::catalog::files::{DATABASE_FILE, JOURNAL_FILE};
use crate::catalog::schema;
use crate::catalog::statement::Statement;

/// Past this many waiting statements, whoever commits must help the database to catch up.
const LONGEST_BACKLOG: usize = 50_000;
/// Queries wait while the database commits, so it does so after this many bytes of the journal.
const LONGEST_UNCOMMITTED: u64 = 1 << 20;
/// A checkpoint is made after this long without a commit, or when the journal or SQLite's log has reached its bound.
const QUIET: Duration = Duration::from_secs(1);
const LONGEST_JOURNAL: u64 = 32 << 20;
const LONGEST_WAL: u64 = 128 << 20;
/// Each round of a checkpoint leaves only what was committed during it, so the last, under the write lock, is short.
const ROUNDS_WITHOUT_LOCK: usize = 3;

/// Locks are taken in the order of the fields, and after the catalog's write lock.
pub struct Local {
    /// Held during a checkpoint.
    wal: Mutex<Wal>,
    snapshots: Pool,
    pub(super) database: Mutex<Database>,
    /// Held during a sync, so that those who wait share the next.
    watermark: Mutex<Watermark>,
    journal: Mutex<Journal>,
    /// A sync has failed since the journal was emptied. Linux then counts the pages as written, so no later one proves
    /// anything.
    is_journal_doubtful: AtomicBool,
    reserve: Reserve,
    store: PathBuf,
    /// How many backups have put checkpoints off.
    pauses: AtomicUsize,
    /// The number of the last commit, and when [`Self::tend`] first saw it.
    last_seen: Mutex<(i64, Instant)>,
    /// Never closed before the connections: that would drop SQLite's locks on it.
    database_file: OnceLock<Arc<File>>,
}

impl Local {
    pub fn open(store: &Path) -> Result<Self> {
        let connection = schema::connect(&store.join(DATABASE_FILE))?;
        let watermark = Watermark::open(store)?;
        let path = store.join(JOURNAL_FILE);
        // Only a new catalog has no journal. With the mark gone too, nothing tells what it held.
        if watermark.commit() == 0 && !path.try_exists()? && database::position(&connection)?.commit > 0 {
            return Err(Error::LostCommits);
        }
        let mut journal = Journal::open(&path, watermark.commit())?;
        let database = Database::open(connection, &mut journal)?;
        Ok(Self {
            wal: Wal::open(store)?.into(),
            snapshots: Pool::new(store.join(DATABASE_FILE)),
            database: database.into(),
            watermark: watermark.into(),
            journal: journal.into(),
            is_journal_doubtful: AtomicBool::new(false),
            reserve: Reserve::open(store)?,
            store: store.to_owned(),
            pauses: AtomicUsize::new(0),
            last_seen: (0, Instant::now()).into(),
            database_file: OnceLock::new(),
        })
    }

    /// Lends the connection, with every commit in it.
    pub fn read<T>(&self, work: impl FnOnce(&Connection) -> Result<T>) -> Result<T> {
        work(self.database.lock().caught_up(&self.journal)?)
    }

    pub fn savepoint(&self) -> Result<Savepoint<'_>> {
        let mut database = self.database.lock();
        database.caught_up(&self.journal)?;
        Savepoint::begin(database)
    }

    /// The first `done` of the statements have been run in the savepoint.
    pub fn commit(
        &self,
        statements: Vec<Statement>,
        done: usize,
        savepoint: Option<Savepoint<'_>>,
        changes: &[NodeChange],
    ) -> Result<()> {
        if savepoint.is_none() && self.journal.lock().backlog.len() > LONGEST_BACKLOG {
            self.database.lock().catch_up_a_little(&self.journal)?;
        }
        let mut journal = self.journal.lock();
        self.reserve.append(&mut journal, &statements, changes).inspect_err(|_| journal.cut_failed_append())?;
        statements.into_iter().skip(done).for_each(|statement| journal.backlog.push(statement));
        savepoint.into_iter().for_each(Savepoint::keep);
        Ok(())
    }

    pub fn journal_length(&self) -> u64 {
        self.journal.lock().length()
    }

    pub fn commits(&self) -> i64 {
        self.journal.lock().last()
    }

    /// Returns whether the commits up to this number are on the disk. If not, only a checkpoint can get them there.
    pub fn sync(&self, commit: i64) -> Result<bool> {
        let mut watermark = self.watermark.lock();
        if watermark.commit() < commit && !self.is_journal_doubtful.load(Ordering::SeqCst) {
            let journal = self.journal.lock();
            let (file, last) = (journal.file(), journal.last());
            drop(journal);
            file.sync_data().inspect_err(|_| self.is_journal_doubtful.store(true, Ordering::SeqCst))?;
            watermark.raise(last);
        }
        Ok(watermark.commit() >= commit)
    }

    /// Works in steps short enough that no query waits long.
    pub fn catch_up(&self) -> Result<()> {
        loop {
            let mut database = self.database.lock();
            let is_done = database.catch_up_a_little(&self.journal)?;
            let uncommitted = self.journal.lock().written() - database.written_at_commit();
            if is_done && uncommitted > LONGEST_UNCOMMITTED && !database.has_just_failed() {
                // The journal has it all, and the next checkpoint reports a failure that lasts.
                drop(database.commit(&self.journal).inspect_err(|error| log::debug!("cannot commit: {error}")));
            }
            MutexGuard::unlock_fair(database);
            if is_done {
                return Ok(());
            }
        }
    }

    /// Another connection sees only what the database has committed, so this fails if that cannot be done.
    pub fn snapshot(&self) -> Result<Snapshot<'_>> {
        let needed = self.commits();
        self.catch_up()?;
        let mut database = self.database.lock();
        if database.committed() < needed {
            if database.has_just_failed() {
                return Err(std::io::Error::other("the database has just failed to commit").into());
            }
            database.commit(&self.journal)?;
        }
        drop(database);
        self.snapshots.begin()
    }

    /// Makes a checkpoint if one is due.
    pub fn tend(&self, write_lock: &RwLock<()>) -> Result<()> {
        let length = self.journal_length();
        if length > LONGEST_JOURNAL || self.is_wal_too_long()? {
            self.checkpoint(write_lock)
        } else if self.is_quiet() && length > 0 {
            self.checkpoint_round()
        } else {
            Ok(())
        }
    }

    fn is_quiet(&self) -> bool {
        let (commits, mut last_seen) = (self.commits(), self.last_seen.lock());
        if last_seen.0 != commits {
            *last_seen = (commits, Instant::now());
        }
        last_seen.1.elapsed() >= QUIET
    }

    /// While a snapshot is open the log cannot start over, so that a checkpoint would not shorten it.
    fn is_wal_too_long(&self) -> Result<bool> {
        Ok(!self.snapshots.is_any_open() && self.wal.lock().needed_length()? > LONGEST_WAL)
    }

    /// Empties the journal, however busy the drive is, unless checkpoints are paused.
    pub fn checkpoint(&self, write_lock: &RwLock<()>) -> Result<()> {
        for _ in 0..ROUNDS_WITHOUT_LOCK {
            self.checkpoint_round()?;
            if self.journal_length() == 0 || self.pauses.load(Ordering::SeqCst) > 0 {
                return Ok(());
            }
        }
        let _lock = write_lock.write();
        self.checkpoint_round()
    }

    /// Makes the database durable, and empties the journal if nothing was appended meanwhile. No sync is made under a
    /// lock that a query or a commit needs.
    pub(super) fn checkpoint_round(&self) -> Result<()> {
        let mut wal = self.wal.lock();
        if self.pauses.load(Ordering::SeqCst) > 0 {
            return Ok(());
        }
        self.reserve.refill();
        self.catch_up()?;
        let mut database = self.database.lock();
        let commit = database.commit(&self.journal)?;
        wal.rewrite_if_doubtful()?;
        drop(database);
        wal.sync()?;
        self.note_durable(commit)?;
        wal.copy_to_database()?;
        // SQLite starts its log over only in a transaction that began after all of it was copied.
        let mut database = self.database.lock();
        if self.commits() == database.committed() {
            database.commit(&self.journal)?;
        }
        Ok(())
    }

    fn note_durable(&self, commit: i64) -> Result<()> {
        let mut watermark = self.watermark.lock();
        watermark.raise(commit);
        let mut journal = self.journal.lock();
        if journal.last() == commit && journal.length() > 0 {
            journal.empty()?;
            self.is_journal_doubtful.store(false, Ordering::SeqCst);
        }
        Ok(())
    }

    pub fn pause_checkpoints(&self) -> Paused<'_> {
        let _wal = self.wal.lock();
        Paused::new(&self.pauses)
    }

    pub fn freeze(&self) -> Result<Frozen<'_>> {
        let paused = self.pause_checkpoints();
        let file = match self.database_file.get() {
            Some(file) => file,
            None => {
                File::open(self.store.join(DATABASE_FILE)).map(|new| self.database_file.get_or_init(|| new.into()))?
            }
        };
        // With the database locked, nothing is added to the log while it is measured.
        let (wal, _database, journal) = (self.wal.lock(), self.database.lock(), self.journal.lock());
        let files = [
            (Arc::clone(file), file.metadata()?.len()),
            (wal.file(), wal.needed_length()?),
            (journal.file(), journal.length()),
        ];
        Ok(Frozen { files, _paused: paused })
    }
}
