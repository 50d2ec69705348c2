//! What ties the journal's records to one database, and to one history of it.
//!
//! A record's checksum starts from that of the record before, and a store's first from a random number. The database
//! keeps the checksum of the last commit that it holds. So a record of another store, of an earlier journal, or of a
//! copy that has gone its own way does not pass, and nobody can prepare bytes that would.

use std::io;

use rusqlite::{Connection, OptionalExtension};

use crate::catalog::error::{Error, Result};

/// The key in `settings`.
pub const KEY: &str = "journal-chain";

/// The checksum that a record's own starts from. In format 1 there was none.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seed(Option<u32>);

impl Seed {
    /// The checksum of a record with this body, and the seed of the next.
    pub fn checksum(self, body: &[u8]) -> (u32, Self) {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.0.unwrap_or(0));
        hasher.update(body);
        let checksum = hasher.finalize();
        (checksum, Self(self.0.and(Some(checksum))))
    }
}

/// The seeds at the two ends of a journal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Chain {
    pub start: Seed,
    pub end: Seed,
}

impl Chain {
    pub fn empty_at(seed: Seed) -> Self {
        Self { start: seed, end: seed }
    }

    pub fn random() -> io::Result<Self> {
        let mut random = [0; 4];
        rustix::rand::getrandom(&mut random, rustix::rand::GetRandomFlags::empty())?;
        Ok(Self::empty_at(Seed(Some(u32::from_le_bytes(random)))))
    }

    pub fn is_seeded(self) -> bool {
        self.end.0.is_some()
    }

    /// That of the journal from which the database has committed last.
    pub fn read(connection: &Connection) -> Result<Self> {
        let sql = "SELECT value FROM settings WHERE key = ?1";
        let Some(text) = connection.query_row(sql, [KEY], |row| row.get::<_, String>(0)).optional()? else {
            return Ok(Self::default());
        };
        let seed = |number: &str| number.parse().ok().map(|number| Seed(Some(number)));
        let chain = text.split_once(' ').and_then(|(start, end)| Some(Self { start: seed(start)?, end: seed(end)? }));
        chain.ok_or_else(|| Error::Damaged(format!("its setting {KEY} is garbled")))
    }

    pub fn write(self, connection: &Connection) -> Result<()> {
        if let Some((start, end)) = self.start.0.zip(self.end.0) {
            connection.execute("INSERT OR REPLACE INTO settings VALUES (?1, ?2)", [KEY, &format!("{start} {end}")])?;
        }
        Ok(())
    }
}
