//! A nameless file in which a remote store's document is written, until a snapshot of it becomes a blob.

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::time::UNIX_EPOCH;

use super::{Access, Observed, watching};

/// Held for reading only, so that it can tell whether anybody else can still write.
pub struct DraftFile(File);

impl DraftFile {
    /// Takes over a file that readers have open already: their inode can have no other.
    pub fn from_open(file: &File) -> io::Result<Self> {
        let draft = Self(reopen(file, Access::Read)?);
        draft.mark().map(|()| draft)
    }

    pub fn open(&self, access: Access) -> io::Result<File> {
        reopen(&self.0, access)
    }

    pub fn observe(&self) -> io::Result<Observed> {
        Observed::of_file(&self.0)
    }

    /// Dates it to 1970, so that the next write shows even within one tick of the disk's clock.
    pub fn mark(&self) -> io::Result<()> {
        self.0.set_modified(UNIX_EPOCH)
    }

    pub fn is_open_for_writing(&self) -> io::Result<bool> {
        Ok(watching::has_writer(self.open(Access::Read)?))
    }

    pub fn checksum(&self) -> io::Result<[u8; 32]> {
        Ok(blake3::Hasher::new().update_reader(self.open(Access::Read)?)?.finalize().into())
    }
}

fn reopen(file: &File, access: Access) -> io::Result<File> {
    File::options().read(true).write(access == Access::ReadWrite).open(format!("/proc/self/fd/{}", file.as_raw_fd()))
}
