//! Connections that each stay at one state of the database.

use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::Mutex;
use rusqlite::Connection;

use crate::catalog::error::Result;
use crate::catalog::schema;

const MOST_IDLE: usize = 4;

pub struct Pool {
    path: PathBuf,
    idle: Mutex<Vec<Connection>>,
    open: AtomicUsize,
}

pub struct Snapshot<'a> {
    pool: &'a Pool,
    connection: Option<Connection>,
}

impl Pool {
    pub fn new(path: PathBuf) -> Self {
        Self { path, idle: Mutex::default(), open: AtomicUsize::new(0) }
    }

    pub fn begin(&self) -> Result<Snapshot<'_>> {
        let idle = self.idle.lock().pop();
        let connection = idle.map_or_else(|| schema::connect_beside(&self.path), Ok)?;
        // The first read fixes the state.
        connection.execute_batch("BEGIN")?;
        connection.query_row("SELECT count(*) FROM counters", [], |_| Ok(()))?;
        self.open.fetch_add(1, Ordering::Relaxed);
        Ok(Snapshot { pool: self, connection: Some(connection) })
    }

    pub fn is_any_open(&self) -> bool {
        self.open.load(Ordering::Relaxed) > 0
    }
}

impl Snapshot<'_> {
    pub fn connection(&self) -> Result<&Connection> {
        // SQLite ends a transaction by itself after some errors, and the next query would see a later state.
        let connection = self.connection.as_ref().filter(|connection| !connection.is_autocommit());
        connection.ok_or_else(|| io::Error::other("the catalog's snapshot has failed").into())
    }
}

impl Drop for Snapshot<'_> {
    fn drop(&mut self) {
        let ended = self.connection.take().filter(|connection| connection.execute_batch("ROLLBACK").is_ok());
        self.pool.open.fetch_sub(1, Ordering::Relaxed);
        let mut idle = self.pool.idle.lock();
        if idle.len() < MOST_IDLE {
            idle.extend(ended);
        }
    }
}
