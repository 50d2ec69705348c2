//! How much room the content's disk has.

use std::io;

use rustix::fs::{FallocateFlags, StatVfs};

use super::Content;

/// With less than this, any save might be the one that fills the disk.
const AMPLE: u64 = 1 << 30;
/// A disk that has refused a write can still have nearly as much room as the kernel takes in one piece.
const SCRAPS: u64 = 4 << 20;

impl Content {
    pub fn space(&self) -> io::Result<StatVfs> {
        Ok(rustix::fs::fstatvfs(&self.folder)?)
    }

    pub fn is_short_of_space(&self) -> bool {
        self.space().is_ok_and(|disk| disk.f_bavail.saturating_mul(disk.f_frsize) < AMPLE)
    }

    /// Tries it out, since the figures leave open how much of the disk's own reserve this process may use.
    pub fn is_full(&self) -> bool {
        let attempt = || {
            let (blob, file) = self.new_blob()?;
            self.discard(blob);
            Ok(rustix::fs::fallocate(file, FallocateFlags::empty(), 0, SCRAPS)?)
        };
        self.is_short_of_space() && attempt().is_err_and(|error| is_lack_of_space(&error))
    }
}

pub fn is_lack_of_space(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded)
}
