//! How much room the content's disk has.

use std::io;

use rustix::fs::FallocateFlags;

use super::folder::Folder;

/// With less than this, any save might be the one that fills the disk.
const AMPLE: u64 = 1 << 30;
/// A disk that has refused a write can still have nearly as much room as the kernel takes in one piece.
const SCRAPS: u64 = 4 << 20;

pub(super) fn is_short(folder: &Folder) -> bool {
    folder.space().is_ok_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < AMPLE)
}

/// Tries it out, since the figures leave open how much of the disk's own reserve this process may use.
pub(super) fn is_full(folder: &Folder) -> bool {
    let attempt = || {
        let (blob, file) = folder.new_file()?;
        folder.remove(blob);
        Ok(rustix::fs::fallocate(file, FallocateFlags::empty(), 0, SCRAPS)?)
    };
    is_short(folder) && attempt().is_err_and(|error| is_lack_of_space(&error))
}

pub fn is_lack_of_space(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}
