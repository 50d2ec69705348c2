//! The number of a commit that has reached the disk. It tells a catalog that has lost commits from one whose last were
//! cut short by a crash, which look alike.
//!
//! The file is the number and its CRC-32, both little-endian. It is written after a sync and never synced itself, so
//! it may lag, and is never ahead.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

const WATERMARK_FILE: &str = "catalog.mark";
const LENGTH: usize = 12;

pub struct Watermark {
    /// `None` if the disk was too full to make it.
    file: Option<File>,
    commit: i64,
}

impl Watermark {
    /// One that is missing or garbled promises nothing.
    pub fn open(store: &Path) -> io::Result<Self> {
        let path = store.join(WATERMARK_FILE);
        let file = match File::options().read(true).write(true).create(true).truncate(false).mode(0o600).open(&path) {
            Ok(file) => file,
            Err(_) if !path.try_exists()? => return Ok(Self { file: None, commit: 0 }),
            Err(error) => return Err(error),
        };
        let mut bytes = [0; LENGTH];
        let length = file.read_at(&mut bytes, 0)?;
        Ok(Self { file: Some(file), commit: decode(&bytes[..length]).unwrap_or(0) })
    }

    pub fn commit(&self) -> i64 {
        self.commit
    }

    /// The commit is safe whether or not this is written, so a failure is no error.
    pub fn raise(&mut self, commit: i64) {
        if commit > self.commit {
            self.set(commit).unwrap_or_else(|error| log::debug!("cannot write {WATERMARK_FILE}: {error}"));
        }
    }

    /// The old number must not come back after a power cut.
    pub fn lower(&mut self, commit: i64) -> io::Result<()> {
        self.set(commit)?;
        self.file.iter().try_for_each(File::sync_all)
    }

    fn set(&mut self, commit: i64) -> io::Result<()> {
        self.commit = commit;
        self.file.iter().try_for_each(|file| file.write_all_at(&encode(commit), 0))
    }
}

fn encode(commit: i64) -> Vec<u8> {
    let number = commit.to_le_bytes();
    [number.as_slice(), &crc32fast::hash(&number).to_le_bytes()].concat()
}

fn decode(bytes: &[u8]) -> Option<i64> {
    Some(i64::from_le_bytes(*bytes.first_chunk()?)).filter(|commit| encode(*commit) == bytes)
}
