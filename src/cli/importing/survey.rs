//! A local tree, listed in full before anything is sent.

use std::fs::{self, FileType, Metadata};
use std::io;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use jiff::Timestamp;
use rustix::io::Errno;
use walkdir::WalkDir;

use crate::cli::local_file::cannot;
use crate::error::{Error, ErrorKind, Result};
use crate::ops::importing::{Item, Shape};

/// The kernel's limit for one value, and for a file's list of names.
const XATTR_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub struct Survey {
    pub items: Vec<Local>,
    /// What a store cannot hold, and what each is.
    pub special: Vec<(PathBuf, &'static str)>,
    pub bytes: u64,
}

pub struct Local {
    pub path: PathBuf,
    pub item: Item,
    /// Its device and inode.
    pub identity: (u64, u64),
}

impl Survey {
    /// Follows `source` if it is a symlink, but none below it.
    pub fn of(source: &Path) -> Result<Survey> {
        let top =
            if source.is_symlink() { source.canonicalize().map_err(cannot("read", source))? } else { source.into() };
        let (mut survey, mut buffer) = (Survey::default(), vec![0; XATTR_BYTES]);
        for entry in WalkDir::new(&top).sort_by_file_name() {
            let entry = entry.map_err(|error| unwalkable(error, source))?;
            survey.add(entry.path(), entry.depth(), &mut buffer).map_err(cannot("read", entry.path()))?;
        }
        Ok(survey)
    }

    fn add(&mut self, path: &Path, depth: usize, buffer: &mut [u8]) -> io::Result<()> {
        let facts = path.symlink_metadata()?;
        let shape = match facts.file_type() {
            kind if kind.is_dir() => Shape::Folder,
            kind if kind.is_symlink() => Shape::Symlink { text: fs::read_link(path)?.into_os_string().into_vec() },
            kind if kind.is_file() => {
                self.bytes = self.bytes.saturating_add(facts.len());
                Shape::File { size: facts.len() }
            }
            kind => {
                self.special.push((path.to_owned(), describe(kind)));
                return Ok(());
            }
        };
        let item = Item {
            depth,
            name: path.file_name().unwrap_or_default().as_bytes().to_vec(),
            shape,
            mode: facts.mode(),
            accessed: time(facts.atime(), facts.atime_nsec())?,
            modified: modified(&facts)?,
            metadata: metadata(path, buffer)?,
        };
        self.items.push(Local { path: path.to_owned(), item, identity: (facts.dev(), facts.ino()) });
        Ok(())
    }
}

fn unwalkable(error: walkdir::Error, source: &Path) -> Error {
    let path = error.path().unwrap_or(source).to_owned();
    let text = error.to_string();
    error.into_io_error().map_or_else(|| Error::new(ErrorKind::Io, text), cannot("read", &path))
}

fn describe(kind: FileType) -> &'static str {
    match kind {
        _ if kind.is_fifo() => "a named pipe",
        _ if kind.is_socket() => "a socket",
        _ => "a device",
    }
}

pub fn modified(facts: &Metadata) -> io::Result<Timestamp> {
    time(facts.mtime(), facts.mtime_nsec())
}

fn time(seconds: i64, nanoseconds: i64) -> io::Result<Timestamp> {
    Timestamp::from_nanosecond(i128::from(seconds) * 1_000_000_000 + i128::from(nanoseconds)).map_err(io::Error::other)
}

/// The `user.*` xattrs, but for those that a drive keeps for itself.
fn metadata(path: &Path, buffer: &mut [u8]) -> io::Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let length = match rustix::fs::llistxattr(path, &mut *buffer) {
        Err(Errno::NOTSUP) => 0,
        length => length?,
    };
    let is_metadata = |key: &&[u8]| key.starts_with(b"user.") && !key.starts_with(b"user.dms.");
    let keys: Vec<Vec<u8>> = buffer[..length].split(|byte| *byte == 0).filter(is_metadata).map(Vec::from).collect();
    let with_value = |key: Vec<u8>| {
        let length = rustix::fs::lgetxattr(path, &key[..], &mut *buffer)?;
        Ok((key, buffer[..length].to_vec()))
    };
    keys.into_iter().map(with_value).collect()
}
