//! The catalog's files, held still for a backup.
//!
//! Only a checkpoint writes to the database, and between checkpoints the journal and the needed part of SQLite's log
//! only grow. So while none happens, the files up to their present lengths are the catalog as it is now, whatever is
//! committed later.

use std::fs::File;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Checkpoints are put off until this is dropped.
pub struct Paused<'a>(&'a AtomicUsize);

pub struct Frozen<'a> {
    /// Each of `CATALOG_FILES`, with the length that counts.
    pub files: [(Arc<File>, u64); 3],
    pub(super) _paused: Paused<'a>,
}

impl<'a> Paused<'a> {
    pub(super) fn new(pauses: &'a AtomicUsize) -> Self {
        pauses.fetch_add(1, Ordering::SeqCst);
        Self(pauses)
    }
}

impl Drop for Paused<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::SeqCst);
    }
}
