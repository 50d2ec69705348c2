//! Checksums of files.

use std::fs::File;
use std::io::{self, Read};

/// Any user can make a file with terabytes of holes in no time, and hashing them would take hours.
pub(super) const MOST_HOLES: u64 = 256 << 20;
const STRETCH: u64 = 16 << 20;

/// BLAKE3 of the rest of the file, or `None` if `is_wanted` says no on the way.
pub(super) fn checksum(file: &File, is_wanted: impl Fn() -> bool) -> io::Result<Option<[u8; 32]>> {
    let mut hasher = blake3::Hasher::new();
    while is_wanted() {
        let before = hasher.count();
        if hasher.update_reader(file.take(STRETCH))?.count() - before < STRETCH {
            return Ok(Some(hasher.finalize().into()));
        }
    }
    Ok(None)
}
