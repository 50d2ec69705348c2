//! The SQLite connection, kept inside a long transaction that follows the journal.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rusqlite::Connection;

use super::chain::Chain;
use super::journal::{Journal, Position};
use crate::catalog::error::Result;
use crate::catalog::schema;
use crate::catalog::statement::run;

/// How many statements are run without letting a query in between.
const STEP: usize = 32;
/// A failed commit costs a replay, so none is tried without need for this long.
const REST_AFTER_FAILURE: Duration = Duration::from_secs(3);

pub struct Database {
    connection: Connection,
    /// Cleared by an error that may have cost statements. The journal still has them, and is replayed.
    follows_journal: bool,
    /// The number of the journal's last commit that the database has committed.
    committed: i64,
    written_at_commit: u64,
    failed_at: Option<Instant>,
}

impl Database {
    pub fn open(connection: Connection, journal: &mut Journal) -> Result<Self> {
        let is_seeded = position(&connection)?.chain.is_seeded();
        let mut database =
            Self { connection, follows_journal: false, committed: 0, written_at_commit: 0, failed_at: None };
        if !is_seeded || !schema::is_current(&database.connection)? {
            database.replay(journal)?;
            database.commit_at(journal.position())?;
            journal.empty()?;
            schema::migrate(&database.connection)?;
            if !is_seeded {
                Chain::random()?.write(&database.connection)?;
            }
        }
        // From here on a commit is not synced: the journal is kept until a checkpoint has done that.
        database.connection.execute_batch("PRAGMA synchronous = NORMAL")?;
        database.replay(journal)?;
        Ok(database)
    }

    pub fn committed(&self) -> i64 {
        self.committed
    }

    /// What [`Journal::written`] was at the last commit.
    pub fn written_at_commit(&self) -> u64 {
        self.written_at_commit
    }

    pub fn has_just_failed(&self) -> bool {
        self.failed_at.is_some_and(|moment| moment.elapsed() < REST_AFTER_FAILURE)
    }

    /// The connection as it is; see [`Self::caught_up`].
    pub fn connection(&self) -> &Connection {
        &self.connection
    }

    /// The connection, once it holds every commit.
    pub fn caught_up(&mut self, journal: &Mutex<Journal>) -> Result<&Connection> {
        while !self.catch_up_a_little(journal)? {}
        Ok(&self.connection)
    }

    /// Returns whether that was all.
    pub fn catch_up_a_little(&mut self, journal: &Mutex<Journal>) -> Result<bool> {
        // SQLite ends a transaction by itself after some errors.
        if !self.follows_journal || self.connection.is_autocommit() {
            self.replay(&mut journal.lock())?;
        }
        let statements = journal.lock().backlog.take(STEP);
        self.follows_journal = false;
        for statement in &statements {
            run(&self.connection, statement.sql, &statement.values)?;
        }
        self.follows_journal = true;
        Ok(statements.len() < STEP)
    }

    /// Runs a step of transaction control. Should it fail, the database is made anew from the journal.
    pub fn control(&mut self, sql: &str) {
        if let Err(error) = run(&self.connection, sql, &[]) {
            log::warn!("{sql} failed, so the journal will be replayed: {error}");
            self.follows_journal = false;
        }
    }

    /// Drops all that the journal does not hold, before the connection is next used.
    pub fn start_over(&mut self) {
        self.follows_journal = false;
    }

    /// Commits all that the journal has, which may grow meanwhile, and returns the number of its last commit.
    pub fn commit(&mut self, journal: &Mutex<Journal>) -> Result<i64> {
        let (position, written) = loop {
            self.caught_up(journal)?;
            let journal = journal.lock();
            if journal.backlog.len() == 0 {
                break (journal.position(), journal.written());
            }
        };
        (self.follows_journal, self.failed_at) = (false, Some(Instant::now()));
        if position.commit == self.committed {
            self.connection.execute_batch("COMMIT")?;
        } else {
            self.commit_at(position)?;
        }
        self.connection.execute_batch("BEGIN")?;
        (self.follows_journal, self.failed_at) = (true, None);
        (self.committed, self.written_at_commit) = (position.commit, written);
        Ok(position.commit)
    }

    fn commit_at(&self, Position { commit, chain }: Position) -> Result<()> {
        self.connection.execute("UPDATE counters SET folded = ?1", [commit])?;
        chain.write(&self.connection)?;
        Ok(self.connection.execute_batch("COMMIT")?)
    }

    fn replay(&mut self, journal: &mut Journal) -> Result<()> {
        self.follows_journal = false;
        self.connection.execute_batch(if self.connection.is_autocommit() { "BEGIN" } else { "ROLLBACK; BEGIN" })?;
        let position = position(&self.connection)?;
        self.committed = position.commit;
        journal.replay(position, |sql, values| Ok(run(&self.connection, sql, values).map(drop)?))?;
        self.follows_journal = true;
        Ok(())
    }
}

/// What the database has committed.
pub fn position(connection: &Connection) -> Result<Position> {
    let commit = connection.query_row("SELECT folded FROM counters", [], |row| row.get(0))?;
    Ok(Position { commit, chain: Chain::read(connection)? })
}
