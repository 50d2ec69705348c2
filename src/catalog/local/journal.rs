//! The file that holds every commit since the last fold.
//!
//! A record is its body's length and CRC-32, four bytes each and little-endian, then the body in postcard's
//! encoding: the commit's number and its statements. Each SQL text is spelled out once, and then named by its index.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;
use std::sync::Arc;

use super::backlog::Backlog;
use crate::catalog::statement::{Statement, Value};
use crate::catalog::{Error, JOURNAL_FILE, Result};

const HEADER: usize = 8;

type Body<Text, Values> = (i64, Vec<(usize, Option<Text>, Values)>);

pub struct Journal {
    file: Arc<File>,
    length: u64,
    /// The number of the last commit.
    last: i64,
    texts: Vec<String>,
    pub backlog: Backlog,
}

/// The part of the file, from its start, that holds whole commits in their order.
pub struct Sound {
    pub length: u64,
    pub last: i64,
    texts: Vec<String>,
    /// What follows is whole too, but commits are missing in between.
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
        Ok(Self { file: Arc::new(file), length, last, texts: Vec::new(), backlog: Backlog::default() })
    }

    pub fn file(&self) -> Arc<File> {
        Arc::clone(&self.file)
    }

    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn last(&self) -> i64 {
        self.last
    }

    /// Commits the statements, all or none.
    pub fn append(&mut self, statements: &[Statement]) -> Result<()> {
        let known = self.texts.len();
        let appended = self.encode(statements).and_then(|record| {
            self.file.write_all_at(&record, self.length)?;
            self.length += record.len() as u64;
            self.last += 1;
            Ok(())
        });
        // What was written of a failed record has a wrong checksum, and the next one overwrites it.
        Ok(appended.inspect_err(|_| self.texts.truncate(known))?)
    }

    fn encode(&mut self, statements: &[Statement]) -> io::Result<Vec<u8>> {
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
        let checksum = crc32fast::hash(&record[HEADER..]);
        record[..4].copy_from_slice(&length.to_le_bytes());
        record[4..HEADER].copy_from_slice(&checksum.to_le_bytes());
        Ok(record)
    }

    /// Runs the commits that follow number `folded`, and drops what a crash left of an unfinished one.
    pub fn replay(&mut self, folded: i64, run: impl FnMut(&str, &[Value]) -> Result<()>) -> Result<()> {
        let Sound { length, last, texts, ends_at_gap } = self.scan(folded, run)?;
        if ends_at_gap || last < self.last {
            return Err(Error::LostCommits);
        }
        if length < self.length {
            let rest = self.length - length;
            log::warn!("{JOURNAL_FILE} ends in {rest} bytes that are no finished commit; they are dropped");
            self.cut(length)?;
        }
        (self.length, self.last, self.texts, self.backlog) = (length, last, texts, Backlog::default());
        Ok(())
    }

    /// Runs the commits that follow number `folded`, as far as they are sound.
    pub fn scan(&self, folded: i64, mut run: impl FnMut(&str, &[Value]) -> Result<()>) -> Result<Sound> {
        let mut bytes = vec![0; self.length as usize];
        self.file.read_exact_at(&mut bytes, 0)?;
        let (mut rest, mut last, mut texts, mut ends_at_gap) = (bytes.as_slice(), folded, Vec::new(), false);
        while let Some(((number, statements), after)) = decode(rest) {
            if number != last + 1 {
                // A lower one is from before a fold whose emptying of the journal did not reach the disk.
                ends_at_gap = number > folded;
                break;
            }
            for (index, text, values) in statements {
                texts.extend(text);
                run(texts.get(index).ok_or_else(|| Error::Damaged(format!("{JOURNAL_FILE} is garbled")))?, &values)?;
            }
            (rest, last) = (after, number);
        }
        Ok(Sound { length: (bytes.len() - rest.len()) as u64, last, texts, ends_at_gap })
    }

    pub fn cut(&self, length: u64) -> io::Result<()> {
        self.file.set_len(length)?;
        self.file.sync_all()
    }

    /// Forgets all records, once the database holds them durably.
    pub fn empty(&mut self) -> Result<()> {
        // Even if the file cannot be cut, new records must start at the front, where a replay looks for them.
        (self.length, self.texts) = (0, Vec::new());
        Ok(self.file.set_len(0)?)
    }
}

type Decoded = Body<String, Vec<Value>>;

fn decode(bytes: &[u8]) -> Option<(Decoded, &[u8])> {
    let (length, rest) = bytes.split_first_chunk()?;
    let (checksum, rest) = rest.split_first_chunk()?;
    let (body, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
    let body = (crc32fast::hash(body) == u32::from_le_bytes(*checksum)).then_some(body)?;
    Some((postcard::from_bytes(body).ok()?, rest))
}
