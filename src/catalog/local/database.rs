//! The SQLite connection, kept inside one long transaction that follows the journal.

use parking_lot::Mutex;
use rusqlite::Connection;

use super::chain::Chain;
use super::journal::{Folded, Journal};
use crate::catalog::statement::run;
use crate::catalog::{Result, schema};

/// How many statements are run without letting a query in between.
const STEP: usize = 32;

pub struct Database {
    connection: Connection,
    /// Cleared by an error that may have cost statements. The journal still has them, and is replayed.
    follows_journal: bool,
}

impl Database {
    pub fn open(connection: Connection, journal: &mut Journal) -> Result<Self> {
        let mut database = Self { connection, follows_journal: false };
        database.replay(journal)?;
        let is_seeded = journal.as_folded().chain.is_seeded();
        if !is_seeded || !schema::is_current(&database.connection)? {
            database.commit(journal)?;
            schema::migrate(&database.connection)?;
            if !is_seeded {
                Chain::random()?.write(&database.connection)?;
            }
            database.replay(journal)?;
        }
        Ok(database)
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

    /// Needs the exclusive turn, so that nothing is appended meanwhile.
    pub fn fold(&mut self, journal: &Mutex<Journal>) -> Result<()> {
        if journal.lock().length() > 0 {
            self.caught_up(journal)?;
            self.follows_journal = false;
            self.commit(&mut journal.lock())?;
            self.connection.execute_batch("BEGIN")?;
            self.follows_journal = true;
        }
        Ok(())
    }

    fn commit(&self, journal: &mut Journal) -> Result<()> {
        let Folded { commit, chain } = journal.as_folded();
        self.connection.execute("UPDATE counters SET folded = ?1", [commit])?;
        chain.write(&self.connection)?;
        self.connection.execute_batch("COMMIT")?;
        journal.empty()
    }

    fn replay(&mut self, journal: &mut Journal) -> Result<()> {
        self.follows_journal = false;
        self.connection.execute_batch(if self.connection.is_autocommit() { "BEGIN" } else { "ROLLBACK; BEGIN" })?;
        let folded = folded(&self.connection)?;
        journal.replay(folded, |sql, values| Ok(run(&self.connection, sql, values).map(drop)?))?;
        self.follows_journal = true;
        Ok(())
    }
}

/// What the database holds durably.
pub fn folded(connection: &Connection) -> Result<Folded> {
    let commit = connection.query_row("SELECT folded FROM counters", [], |row| row.get(0))?;
    Ok(Folded { commit, chain: Chain::read(connection)? })
}
