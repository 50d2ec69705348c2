//! What can go wrong with a catalog.

use super::files::{DATABASE_FILE, JOURNAL_FILE};
use crate::error::ErrorKind;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the catalog ({DATABASE_FILE}) is damaged: {0}")]
    Damaged(String),
    #[error(
        "the catalog has lost changes that were on the disk: {JOURNAL_FILE} or {DATABASE_FILE}-wal is damaged, \
        or {DATABASE_FILE} is an older copy"
    )]
    LostCommits,
    #[error("the store has format {found}, and this dmsfs knows formats up to {known}")]
    Newer { found: usize, known: usize },
    #[error(
        "the store has format {found} and this dmsfs needs format {needed}, \
        but it cannot be upgraded while hosts with an older dmsfs use it ({hosts} now)"
    )]
    OlderHosts { found: usize, needed: usize, hosts: i64 },
    #[error("cannot upgrade the store from format {found} to format {needed}: {cause}")]
    NotUpgraded { found: usize, needed: usize, cause: Box<Error> },
    #[error("the changes after number {cursor} have been pruned: the feed now begins with number {oldest}")]
    Pruned { cursor: i64, oldest: i64 },
    #[error("the command was interrupted")]
    Cancelled,
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

pub type Result<T> = std::result::Result<T, Error>;

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        use rusqlite::ErrorCode::{DatabaseCorrupt, DiskFull, NotADatabase};
        match error.sqlite_error_code() {
            Some(DiskFull) => Self::Io(rustix::io::Errno::NOSPC.into()),
            Some(DatabaseCorrupt | NotADatabase) | None => Self::Damaged(error.to_string()),
            Some(_) => Self::Io(std::io::Error::other(format!("{DATABASE_FILE}: {error}"))),
        }
    }
}

impl Error {
    pub fn is_full_disk(&self) -> bool {
        use std::io::ErrorKind::{QuotaExceeded, StorageFull};
        matches!(self, Self::Io(error) if matches!(error.kind(), StorageFull | QuotaExceeded))
    }
}

impl From<Error> for crate::error::Error {
    fn from(error: Error) -> Self {
        match error {
            Error::Io(error) => error.into(),
            Error::Cancelled | Error::Pruned { .. } => Self::new(ErrorKind::Io, error.to_string()),
            Error::Damaged(_) => Self::damaged(error.to_string()),
            Error::LostCommits => Self::new(ErrorKind::LostCommits, error.to_string()).hint(
                "they may have withdrawn rights, so the store stays closed: use a backup, or give them up with \
                 dmsfs check STORE --repair --accept-loss",
            ),
            Error::Newer { .. } => Self::new(ErrorKind::Unsupported, error.to_string()).hint("use a newer dmsfs"),
            Error::OlderHosts { .. } => Self::new(ErrorKind::Unsupported, error.to_string())
                .hint("unmount the store on every host, install this dmsfs on each, and then mount it again"),
            Error::NotUpgraded { .. } => Self::new(ErrorKind::Io, error.to_string())
                .hint("an upgrade is all or nothing: remove the cause, and try again"),
        }
    }
}
