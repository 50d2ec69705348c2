//! SQLite's write-ahead log: syncing it, and copying it to the database on a connection that holds nobody up.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use rusqlite::Connection;

use crate::catalog::error::Result;
use crate::catalog::files::{DATABASE_FILE, WAL_FILE};
use crate::catalog::schema;

/// From SQLite's file format: the log has a header, and so has each page in it.
const HEADER: u64 = 32;
const FRAME_HEADER: u64 = 24;

pub struct Wal {
    connection: Connection,
    /// SQLite keeps no locks on this file, so it may be opened and closed beside it.
    file: Arc<File>,
    page_size: u64,
    /// A sync has failed, after which Linux counts the pages as written.
    is_doubtful: bool,
}

impl Wal {
    pub fn open(store: &Path) -> Result<Self> {
        let connection = schema::connect_beside(&store.join(DATABASE_FILE))?;
        let page_size = connection.pragma_query_value(None, "page_size", |row| row.get::<_, u32>(0))?.into();
        let file = Arc::new(File::options().read(true).write(true).open(store.join(WAL_FILE))?);
        Ok(Self { connection, file, page_size, is_doubtful: false })
    }

    pub fn file(&self) -> Arc<File> {
        Arc::clone(&self.file)
    }

    /// How much of the file holds commits: none of it, once the database has them all.
    pub fn needed_length(&self) -> Result<u64> {
        let read = |row: &rusqlite::Row<'_>| Ok((row.get::<_, u32>(1)?, row.get::<_, u32>(2)?));
        let (frames, copied) = self.connection.query_row("PRAGMA wal_checkpoint(NOOP)", [], read)?;
        Ok(if frames == copied { 0 } else { HEADER + u64::from(frames) * (FRAME_HEADER + self.page_size) })
    }

    /// Writes every byte again, so that the next sync means something. SQLite must not commit meanwhile.
    pub fn rewrite_if_doubtful(&mut self) -> io::Result<()> {
        let (mut position, mut chunk) = (0, Vec::new());
        while self.is_doubtful {
            chunk.resize(1 << 20, 0);
            let length = self.file.read_at(&mut chunk, position)?;
            self.file.write_all_at(&chunk[..length], position)?;
            position += length as u64;
            self.is_doubtful = length > 0;
        }
        Ok(())
    }

    /// Makes what SQLite has committed durable. Its own checkpoint would not do: an open snapshot may stop that
    /// before the sync.
    pub fn sync(&mut self) -> io::Result<()> {
        self.file.sync_all().inspect_err(|_| self.is_doubtful = true)
    }

    /// Copies as much as the open snapshots allow.
    pub fn copy_to_database(&self) -> Result<()> {
        Ok(self.connection.query_row("PRAGMA wal_checkpoint(PASSIVE)", [], |_| Ok(()))?)
    }
}
