//! Disk space that is set aside, so that a full disk still has room for the commits that can free it.

use std::fs::File;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rustix::fs::FallocateFlags;

use super::journal::Journal;
use crate::catalog::change::NodeChange;
use crate::catalog::error::Result;
use crate::catalog::statement::Statement;

const RESERVE_FILE: &str = "reserve";
const LARGEST: u64 = 8 << 20;
/// Space is given up in slices, since the program that filled the disk may take whatever comes free.
const SLICE: u64 = 32 << 10;

pub struct Reserve {
    file: File,
    full_size: u64,
    /// Since it was last whole.
    is_drawn_on: AtomicBool,
}

impl Reserve {
    pub fn open(store: &Path) -> Result<Self> {
        let file =
            File::options().write(true).create(true).truncate(false).mode(0o600).open(store.join(RESERVE_FILE))?;
        let disk = rustix::fs::fstatvfs(&file).map_err(io::Error::from)?;
        let full_size = LARGEST.min(disk.f_blocks.saturating_mul(disk.f_frsize) / 16);
        let reserve = Self { file, full_size, is_drawn_on: AtomicBool::new(false) };
        reserve.refill();
        Ok(reserve)
    }

    /// Takes back what was given up, as far as the disk has room. The store works without, so a failure is no error.
    pub fn refill(&self) {
        let attempt = || -> io::Result<()> {
            let (size, disk) = (self.file.metadata()?.len(), rustix::fs::fstatvfs(&self.file)?);
            let wanted = self.full_size.saturating_sub(size).min(disk.f_bavail.saturating_mul(disk.f_frsize) / 2);
            if wanted >= SLICE {
                rustix::fs::fallocate(&self.file, FallocateFlags::empty(), size, wanted)?;
                self.is_drawn_on.fetch_and(size + wanted < self.full_size, Ordering::Relaxed);
            }
            Ok(())
        };
        attempt().unwrap_or_else(|error| log::debug!("cannot set disk space aside: {error}"));
    }

    /// Appends to the journal, at the reserve's cost if the disk is full and the commit deserves it.
    pub fn append(&self, journal: &mut Journal, statements: &[Statement], changes: &[NodeChange]) -> Result<()> {
        loop {
            match journal.append(statements) {
                Err(error) if error.is_full_disk() && self.give_slice(self.floor(statements, changes))? => {
                    // Claims the slice before another writer does. If that fails, so does the next attempt.
                    let _ = rustix::fs::fallocate(journal.file(), FallocateFlags::KEEP_SIZE, journal.length(), SLICE);
                }
                outcome => return outcome,
            }
        }
    }

    /// How much of the reserve a commit must leave: a new object gets none of it, and only deletions get the last.
    fn floor(&self, statements: &[Statement], changes: &[NodeChange]) -> u64 {
        let is_trashed = |change: &NodeChange| change.after.as_ref().is_some_and(|node| !node.is_live());
        if changes.iter().any(|change| change.before.is_none()) {
            u64::MAX
        } else if changes.iter().any(is_trashed) {
            self.full_size / 8
        } else if statements.iter().any(|statement| statement.sql.starts_with("DELETE")) {
            0
        } else {
            self.full_size / 4
        }
    }

    fn give_slice(&self, floor: u64) -> io::Result<bool> {
        let size = self.file.metadata()?.len();
        if size > floor {
            if !self.is_drawn_on.swap(true, Ordering::Relaxed) {
                log::warn!("the store's disk is full, and its reserve is being used up: free some space");
            }
            self.file.set_len(size.saturating_sub(SLICE).max(floor))?;
        }
        Ok(size > floor)
    }
}
