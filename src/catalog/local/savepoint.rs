//! The database, held by a transaction that has had to run some of its statements.

use parking_lot::MutexGuard;
use rusqlite::Connection;

use super::database::Database;
use crate::catalog::error::Result;
use crate::catalog::statement::{Statement, run};

/// Within a savepoint, each statement takes time in proportion to all the pages that were changed before it. So a longer
/// transaction gives its savepoint up, and is taken back by replaying the journal.
pub(super) const MOST_STATEMENTS: usize = 2000;

/// Dropping it takes the statements back.
pub struct Savepoint<'a> {
    database: MutexGuard<'a, Database>,
    statements: usize,
    is_kept: bool,
}

impl<'a> Savepoint<'a> {
    /// The database must have caught up.
    pub(super) fn begin(database: MutexGuard<'a, Database>) -> Result<Self> {
        run(database.connection(), "SAVEPOINT change", &[])?;
        Ok(Self { database, statements: 0, is_kept: false })
    }

    pub fn connection(&self) -> Result<&Connection> {
        // SQLite ends a transaction by itself after some errors.
        let connection = Some(self.database.connection()).filter(|connection| !connection.is_autocommit());
        connection.ok_or_else(|| std::io::Error::other("the catalog's transaction has failed").into())
    }

    pub fn run(&mut self, statement: &Statement) -> Result<()> {
        self.statements += 1;
        if self.statements == MOST_STATEMENTS {
            self.database.control("RELEASE change");
        }
        Ok(run(self.connection()?, statement.sql, &statement.values).map(drop)?)
    }

    pub(super) fn keep(mut self) {
        self.is_kept = true;
    }
}

impl Drop for Savepoint<'_> {
    fn drop(&mut self) {
        match (self.statements < MOST_STATEMENTS, self.is_kept) {
            (true, true) => self.database.control("RELEASE change"),
            (true, false) => {
                ["ROLLBACK TO change", "RELEASE change"].into_iter().for_each(|sql| self.database.control(sql))
            }
            (false, true) => {}
            (false, false) => self.database.start_over(),
        }
    }
}
