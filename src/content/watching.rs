//! Learning what was done to a blob. With passthrough the kernel writes to it directly, and the daemon sees nothing.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;

use jiff::Timestamp;

/// Linux's number for it; `libc` has none.
const F_SETSIG: libc::c_int = 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Observed {
    pub size: u64,
    /// In units of 512 bytes.
    pub blocks: u64,
    /// When the blob was last written, unless it has been marked since.
    pub written: Option<Timestamp>,
    /// Another blob has the same bytes on the disk, so a write would change both.
    pub shared: bool,
}

impl Observed {
    pub fn of_file(file: &File) -> io::Result<Self> {
        Ok(Self::of(&rustix::fs::fstat(file)?))
    }

    pub(super) fn of(stat: &rustix::fs::Stat) -> Self {
        Self {
            size: stat.st_size as u64,
            blocks: stat.st_blocks as u64,
            written: Timestamp::new(stat.st_mtime, stat.st_mtime_nsec as i32).ok().filter(|_| stat.st_mtime != 0),
            shared: stat.st_nlink > 1,
        }
    }
}

/// Differs after a write, unless that came within the same tick of the disk's clock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint {
    pub size: u64,
    changed: (i64, i64),
}

impl Fingerprint {
    pub(super) fn of(stat: &rustix::fs::Stat) -> Self {
        Self { size: stat.st_size as u64, changed: (stat.st_ctime, stat.st_ctime_nsec as i64) }
    }
}

/// `file` must be open for reading only.
pub(super) fn has_writer(file: File) -> bool {
    // The kernel refuses a read lease on just such a file. The lease ends with `file`; should it be broken
    // before, the signal must be one that is ignored, not SIGIO.
    // SAFETY: both calls take an open descriptor and an integer, and touch no memory.
    let leased = unsafe {
        libc::fcntl(file.as_raw_fd(), F_SETSIG, libc::SIGURG) == 0
            && libc::fcntl(file.as_raw_fd(), libc::F_SETLEASE, libc::F_RDLCK) == 0
    };
    !leased && io::Error::last_os_error().raw_os_error() == Some(libc::EAGAIN)
}
