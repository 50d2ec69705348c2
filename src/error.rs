//! Why an operation failed. Each door maps the kinds to its own terms, in one place.

use std::io;

use serde::{Deserialize, Serialize};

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
    /// The transaction needs slow work to be done first. The store does it and tries again, so no caller sees this.
    NotReady,
    /// One of the stated limits.
    Limit,
    OverQuota,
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

    pub fn not_found() -> Self {
        Self::new(ErrorKind::NotFound, "no such document or folder")
    }

    pub fn not_empty() -> Self {
        Self::new(ErrorKind::NotEmpty, "the folder is not empty")
    }

    pub fn stale() -> Self {
        Self::new(ErrorKind::Stale, "the object has been deleted or replaced")
    }

    pub fn damaged(message: String) -> Self {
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
