//! Why an operation failed. Each door maps the kinds to its own terms, in one place.

use std::io;

use serde::{Deserialize, Serialize};

use crate::catalog;

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum ErrorKind {
    /// Absent or hidden; nothing may tell the two apart.
    NotFound,
    Denied,
    /// No right would allow it.
    NotPermitted,
    Invalid,
    Exists,
    NotEmpty,
    NotAFolder,
    IsAFolder,
    NameTooLong,
    Loop,
    /// The two ends of a rename lie on different routes.
    CrossRoute,
    /// The inode that the kernel named no longer stands at its name.
    Stale,
    NoSuchKey,
    Unsupported,
    Busy,
    /// One of the stated limits.
    Limit,
    TooManyOpen,
    TooLarge,
    NoSpace,
    Damaged,
    /// The store does not open, but can be made to.
    LostCommits,
    Io,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    /// The way out.
    pub hint: Option<String>,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), hint: None }
    }

    pub fn hint(self, hint: impl Into<String>) -> Self {
        Self { hint: Some(hint.into()), ..self }
    }

    pub(super) fn not_found() -> Self {
        Self::new(ErrorKind::NotFound, "no such document or folder")
    }

    pub(super) fn stale() -> Self {
        Self::new(ErrorKind::Stale, "the object has been deleted or replaced")
    }

    fn damaged(message: String) -> Self {
        Self::new(ErrorKind::Damaged, message).hint("dmsfs check STORE tells what is affected")
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        let kind = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                return Self::new(ErrorKind::NoSpace, error.to_string())
                    .hint("free some space; on a store's disk, dmsfs trash purge and dmsfs prune do that");
            }
            io::ErrorKind::FileTooLarge => ErrorKind::TooLarge,
            io::ErrorKind::InvalidData => return Self::damaged(error.to_string()),
            _ => ErrorKind::Io,
        };
        Self::new(kind, error.to_string())
    }
}

impl From<catalog::Error> for Error {
    fn from(error: catalog::Error) -> Self {
        match error {
            catalog::Error::Io(error) => error.into(),
            catalog::Error::Cancelled | catalog::Error::Pruned { .. } => Self::new(ErrorKind::Io, error.to_string()),
            catalog::Error::Damaged(_) => Self::damaged(error.to_string()),
            catalog::Error::LostCommits => Self::new(ErrorKind::LostCommits, error.to_string()).hint(
                "they may have withdrawn rights, so the store stays closed: use a backup, or give them up with \
                 dmsfs check STORE --repair --accept-loss",
            ),
            catalog::Error::Newer { .. } => {
                Self::new(ErrorKind::Unsupported, error.to_string()).hint("use a newer dmsfs")
            }
            catalog::Error::OlderHosts { .. } => Self::new(ErrorKind::Unsupported, error.to_string())
                .hint("unmount the store on every host, install this dmsfs on each, and then mount it again"),
            catalog::Error::NotUpgraded { .. } => Self::new(ErrorKind::Io, error.to_string())
                .hint("an upgrade is all or nothing: remove the cause, and try again"),
        }
    }
}
