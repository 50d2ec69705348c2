//! The file that holds every commit since it was last emptied by a checkpoint.
//!
//! A record is its body's length and CRC-32, four bytes each and little-endian, then the body in postcard's
//! encoding: the commit's number and its statements. Each SQL text is spelled out once, and then named by its index.
//! The checksums form a [`Chain`].

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;

use super::backlog::Backlog;
use super::chain::{Chain, Seed};
use crate::catalog::error::{Error, Result};
use crate::catalog::files::JOURNAL_FILE;
use crate::catalog::statement::{Statement, Value};

const HEADER: usize = 8;

type Body<Text, Values> = (i64, Vec<(usize, Option<Text>, Values)>);

pub struct Journal {
    file: Arc<File>,
    length: u64,
    /// How many bytes were appended since the store was opened.
    written: u64,
    /// The number of the last commit.
    last: i64,
    chain: Chain,
    texts: Vec<String>,
    pub backlog: Backlog,
}

/// How far the database has committed the journal.
#[derive(Clone, Copy)]
pub struct Position {
    pub commit: i64,
    pub chain: Chain,
}

/// The part of the file, from its start, that holds whole commits in their order.
pub struct Sound {
    pub length: u64,
    pub last: i64,
    chain: Chain,
    texts: Vec<String>,
    /// What follows looks like a later commit, with others missing in between.
    ends_at_gap: bool,
}

impl Journal {
    /// A replay must reach commit number `last`.
    pub fn open(path: &Path, last: i64) -> Result<Self> {
        let is_new = !path.exists();
        let file = File::options().read(true).write(true).create(true).truncate(false).mode(0o600).open(path)?;
        if let Some(store) = path.parent().filter(|_| is_new) {
            File::open(store)?.sync_all()?;
        }
        let length = file.metadata()?.len();
        let (chain, texts, backlog) = Default::default();
        Ok(Self { file: Arc::new(file), length, written: 0, last, chain, texts, backlog })
    }

    pub fn file(&self) -> Arc<File> {
        Arc::clone(&self.file)
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn written(&self) -> u64 {
        self.written
    }

    pub fn last(&self) -> i64 {
        self.last
    }

    /// What the database is to note once it holds all records.
    pub fn position(&self) -> Position {
        Position { commit: self.last, chain: self.chain }
    }

    /// Commits the statements, all or none. After a failure, try the same again or call [`Self::cut_failed_append`].
    pub fn append(&mut self, statements: &[Statement]) -> Result<()> {
        let known = self.texts.len();
        let appended = self.encode(statements).and_then(|(record, next)| {
            self.file.write_all_at(&record, self.length)?;
            self.length += record.len() as u64;
            self.written += record.len() as u64;
            (self.last, self.chain.end) = (self.last + 1, next);
            Ok(())
        });
        Ok(appended.inspect_err(|_| self.texts.truncate(known))?)
    }

    /// Should this fail too, the next record overwrites the remains, and the rest of them fits no checksum.
    pub fn cut_failed_append(&self) {
        // A cut also frees the space that the reserve has claimed beyond the end, so none is made without need.
        if !self.file.metadata().is_ok_and(|file| file.len() == self.length)
            && let Err(error) = self.file.set_len(self.length)
        {
            log::warn!("cannot cut a failed commit off {JOURNAL_FILE}: {error}");
        }
    }

    fn encode(&mut self, statements: &[Statement]) -> io::Result<(Vec<u8>, Seed)> {
        let mut body: Body<&str, &[Value]> = (self.last + 1, Vec::with_capacity(statements.len()));
        for Statement { sql, values, .. } in statements {
            let known = self.texts.iter().position(|text| text == sql);
            body.1.push((known.unwrap_or(self.texts.len()), known.is_none().then_some(sql), values));
            self.texts.extend(known.is_none().then(|| (*sql).to_owned()));
        }
        let mut record = Vec::with_capacity(512);
        record.resize(HEADER, 0);
        let mut record = postcard::to_extend(&body, record).map_err(io::Error::other)?;
        let length = u32::try_from(record.len() - HEADER).map_err(io::Error::other)?;
        let (checksum, next) = self.chain.end.checksum(&record[HEADER..]);
        record[..4].copy_from_slice(&length.to_le_bytes());
        record[4..HEADER].copy_from_slice(&checksum.to_le_bytes());
        Ok((record, next))
    }

    /// Runs the commits that follow the database's own, and drops what a crash left of an unfinished one.
    pub fn replay(&mut self, committed: Position, run: impl FnMut(&str, &[Value]) -> Result<()>) -> Result<()> {
        let Sound { length, last, chain, texts, ends_at_gap } = self.scan(committed, run)?;
        if ends_at_gap || last < self.last {
            return Err(Error::LostCommits);
        }
        if length < self.length {
            let rest = self.length - length;
            log::warn!("{JOURNAL_FILE} ends in {rest} bytes that are no finished commit; they are dropped");
            self.cut(length)?;
        }
        (self.length, self.last, self.chain) = (length, last, chain);
        (self.texts, self.backlog) = (texts, Backlog::default());
        Ok(())
    }

    /// Runs the commits that follow the database's own, as far as they are sound.
    pub fn scan(&self, committed: Position, mut run: impl FnMut(&str, &[Value]) -> Result<()>) -> Result<Sound> {
        let mut bytes = vec![0; self.length as usize];
        self.file.read_exact_at(&mut bytes, 0)?;
        let (mut rest, mut chain, mut texts) =
            skip_committed(&bytes, committed).unwrap_or((&bytes, Chain::empty_at(committed.chain.end), Vec::new()));
        let mut last = committed.commit;
        while let Some(record) = Record::split_off(rest)
            && let Some(next) = record.follow(chain.end).filter(|_| record.number == last + 1)
        {
            for (index, text, values) in record.statements {
                texts.extend(text);
                run(texts.get(index).ok_or_else(|| Error::Damaged(format!("{JOURNAL_FILE} is garbled")))?, &values)?;
            }
            (rest, last, chain.end) = (record.rest, record.number, next);
        }
        // The checksum of a record after a gap cannot be verified, so its form has to do.
        let ends_at_gap = Record::split_off(rest).is_some_and(|record| record.number > last + 1);
        Ok(Sound { length: (bytes.len() - rest.len()) as u64, last, chain, texts, ends_at_gap })
    }

    pub fn cut(&self, length: u64) -> io::Result<()> {
        self.file.set_len(length)?;
        self.file.sync_all()
    }

    /// Forgets all records, once the database holds them durably.
    pub fn empty(&mut self) -> Result<()> {
        // Even if the file cannot be cut, new records must start at the front, where a replay looks for them.
        (self.length, self.chain, self.texts) = (0, Chain::empty_at(self.chain.end), Vec::new());
        Ok(self.file.set_len(0)?)
    }
}

/// Passes over the commits that the database has, if the file still begins with them. They are kept even with nothing
/// after them, since the database may not have been synced.
fn skip_committed(bytes: &[u8], committed: Position) -> Option<(&[u8], Chain, Vec<String>)> {
    let (mut rest, mut seed, mut texts) = (bytes, committed.chain.start, Vec::new());
    loop {
        let record = Record::split_off(rest).filter(|record| record.number <= committed.commit)?;
        (seed, rest) = (record.follow(seed)?, record.rest);
        texts.extend(record.statements.into_iter().filter_map(|(_, text, _)| text));
        if record.number == committed.commit {
            return (seed == committed.chain.end).then_some((rest, committed.chain, texts));
        }
    }
}

/// Bytes that have the form of a record. Only [`Self::follow`] tells whether they are one.
struct Record<'a> {
    number: i64,
    statements: Vec<(usize, Option<String>, Vec<Value>)>,
    checksum: u32,
    body: &'a [u8],
    rest: &'a [u8],
}

impl<'a> Record<'a> {
    fn split_off(bytes: &'a [u8]) -> Option<Self> {
        let (length, rest) = bytes.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        let ((number, statements), []) = postcard::take_from_bytes::<Body<_, _>>(body).ok()? else { return None };
        Some(Self { number, statements, checksum: u32::from_le_bytes(*checksum), body, rest })
    }

    /// The seed of the next record, if this one is whole and was written with `seed`.
    fn follow(&self, seed: Seed) -> Option<Seed> {
        let (checksum, next) = seed.checksum(self.body);
        (checksum == self.checksum).then_some(next)
    }
}
