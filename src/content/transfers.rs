//! Running transfers side by side, and the same one only once.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};

use parking_lot::{Condvar, Mutex};
use rustc_hash::FxHashSet;

use super::BlobId;

const AT_ONCE: usize = 8;

/// The blobs that are being downloaded.
#[derive(Default)]
pub(super) struct Downloads {
    under_way: Mutex<FxHashSet<BlobId>>,
    ended: Condvar,
}

/// Keeps other readers of the blob waiting until it is dropped.
pub(super) struct Download<'a>(&'a Downloads, BlobId);

impl Downloads {
    /// `None` if another download of the blob was under way, which has now ended. Should that have failed, those who
    /// waited try side by side, so that nobody sits through one timeout after another.
    pub fn begin_or_await(&self, blob: BlobId) -> Option<Download<'_>> {
        let mut under_way = self.under_way.lock();
        if under_way.insert(blob) {
            return Some(Download(self, blob));
        }
        self.ended.wait_while(&mut under_way, |under_way| under_way.contains(&blob));
        None
    }
}

impl Drop for Download<'_> {
    fn drop(&mut self) {
        self.0.under_way.lock().remove(&self.1);
        self.0.ended.notify_all();
    }
}

pub(super) fn in_parallel(blobs: &[BlobId], work: impl Fn(BlobId) -> io::Result<()> + Sync) -> io::Result<()> {
    let next = AtomicUsize::new(0);
    let drain = || {
        while let Some(blob) = blobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(*blob).inspect_err(|_| next.store(blobs.len(), Ordering::Relaxed))?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..AT_ONCE.min(blobs.len())).map(|_| scope.spawn(drain)).collect();
        let own = drain();
        let failed = |_| Err(io::Error::other("a transfer has panicked"));
        others.into_iter().map(|other| other.join().unwrap_or_else(failed)).fold(own, Result::and)
    })
}
