//! The name of a blob, and the ways to open one.

use std::io;

/// The name of a blob. Each belongs to exactly one version, and none is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub struct BlobId(pub i64);

impl BlobId {
    /// Where the blob lies in the content folder. Blobs made one after another share a shelf, 4,096 at most.
    pub fn path(self) -> String {
        format!("{}/{:03x}", self.shelf(), self.0 & 0xfff)
    }

    pub(super) fn shelf(self) -> String {
        format!("{:013x}", self.0 >> 12)
    }

    /// A missing blob is damage, and must not pass for a missing document.
    pub(super) fn missing(self) -> io::Error {
        io::Error::new(io::ErrorKind::InvalidData, format!("the content file {} is missing", self.path()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Access {
    Read,
    ReadWrite,
}

/// Turns the error of [`BlobId::missing`] into `None`.
pub(super) fn if_present<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == io::ErrorKind::InvalidData => Ok(None),
        outcome => outcome.map(Some),
    }
}
