//! Which blobs of an object store stay in the content folder: those used last, up to a capacity.

use std::collections::BTreeMap;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::BlobId;
use super::folder::Folder;

/// What a cached blob is charged at least, so that the number of files is bounded too.
const SMALLEST: u64 = 4096;

pub(super) struct Cache {
    folder: Folder,
    capacity: u64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// With size and last use.
    cached: FxHashMap<BlobId, (u64, u64)>,
    by_use: BTreeMap<u64, BlobId>,
    size: u64,
    clock: u64,
}

impl State {
    fn forget(&mut self, blob: BlobId) -> Option<u64> {
        let (size, used) = self.cached.remove(&blob)?;
        self.by_use.remove(&used);
        self.size -= size;
        Some(size)
    }

    fn note_use(&mut self, blob: BlobId, size: u64) {
        self.forget(blob);
        self.clock += 1;
        self.cached.insert(blob, (size, self.clock));
        self.by_use.insert(self.clock, blob);
        self.size += size;
    }
}

impl Cache {
    pub fn new(folder: Folder, capacity: u64) -> Self {
        Self { folder, capacity, state: Mutex::default() }
    }

    /// An open file outlives its eviction, so the disk may hold more than the capacity while files are open.
    pub fn keep(&self, blob: BlobId, size: u64) {
        let (mut state, mut evicted) = (self.state.lock(), Vec::new());
        state.note_use(blob, size.max(SMALLEST));
        while state.size > self.capacity
            && let Some(oldest) = state.by_use.values().next().copied().filter(|oldest| *oldest != blob)
        {
            state.forget(oldest);
            evicted.push(oldest);
        }
        // Unlinking a large file is slow. If one of these is fetched again meanwhile, that costs a download at worst.
        drop(state);
        evicted.into_iter().for_each(|blob| self.folder.remove(blob));
    }

    pub fn note_use(&self, blob: BlobId) {
        let mut state = self.state.lock();
        if let Some(size) = state.forget(blob) {
            state.note_use(blob, size);
        }
    }

    /// Stops counting a blob, and returns whether it was counted. Its file stays.
    pub fn forget(&self, blob: BlobId) -> bool {
        self.state.lock().forget(blob).is_some()
    }
}
