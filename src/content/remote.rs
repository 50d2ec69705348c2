//! Content in an object store. The content folder is then a bounded cache, so passthrough still has plain files.
//!
//! A blob is made in the folder, sent by `sync`, and never changed afterwards.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Seek};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Access, BlobId, Bucket, Content};

/// Marks a blob that is empty for good. None is ever sent, which spares each new file a request.
const EMPTY: i64 = 1 << 62;
/// What a cached blob is charged at least, so that the number of files is bounded too.
const SMALLEST: u64 = 4096;
const SENT_AT_ONCE: usize = 8;
/// A blob is sent first and committed second. One that is younger than this may be about to be committed.
const SETTLING: Duration = Duration::from_hours(24);

pub(super) struct Remote {
    bucket: Bucket,
    capacity: u64,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Made here and not sent yet, so not to be evicted.
    unsent: FxHashSet<BlobId>,
    /// With size and last use.
    cached: FxHashMap<BlobId, (u64, u64)>,
    by_use: BTreeMap<u64, BlobId>,
    size: u64,
    clock: u64,
    /// Of blobs that have been sent, until their version is made.
    checksums: FxHashMap<BlobId, [u8; 32]>,
    /// Still to be deleted from the object store.
    doomed: Vec<BlobId>,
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

impl Remote {
    pub(super) fn note_new(&self, blob: BlobId) {
        self.state.lock().unsent.insert(blob);
    }

    pub(super) fn note_discarded(&self, blob: BlobId) {
        let mut state = self.state.lock();
        state.forget(blob);
        state.checksums.remove(&blob);
        if !state.unsent.remove(&blob) && !is_empty(blob) {
            state.doomed.push(blob);
        }
    }
}

fn is_empty(blob: BlobId) -> bool {
    blob.0 & EMPTY != 0
}

impl Content {
    /// Takes the folder, which must be empty, as a cache of `capacity` bytes.
    pub fn backed_by(self, bucket: Bucket, capacity: u64) -> Self {
        Self { remote: Some(Remote { bucket, capacity, state: Mutex::default() }), ..self }
    }

    pub fn is_remote(&self) -> bool {
        self.remote.is_some()
    }

    /// Fails if the content is in an object store that cannot be reached.
    pub fn require_reachable(&self) -> io::Result<()> {
        self.remote.iter().try_for_each(|remote| remote.bucket.probe().and_then(|_| remote.bucket.require_claimed()))
    }

    /// Names an empty blob of a remote store.
    pub fn empty_blob(&self) -> BlobId {
        BlobId(self.next.fetch_add(1, Ordering::Relaxed) | EMPTY)
    }

    /// The checksum of a blob that has just been sent. It is given once.
    pub fn take_checksum(&self, blob: BlobId) -> Option<[u8; 32]> {
        let remote = self.remote.as_ref()?;
        if is_empty(blob) { Some(blake3::hash(b"").into()) } else { remote.state.lock().checksums.remove(&blob) }
    }

    /// Opens a blob for reading, from the cache or by way of it.
    pub(super) fn fetch(&self, remote: &Remote, blob: BlobId) -> io::Result<File> {
        match self.open_here(blob, Access::Read) {
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                let (download, file) = self.new_blob()?;
                let fetched = (|| {
                    if !is_empty(blob) && !remote.bucket.get(blob, &file)? {
                        return Err(error);
                    }
                    // Whoever writes to the file must be able to tell that nobody else does.
                    let file = self.open_here(download, Access::Read)?;
                    self.rename(download, blob)?;
                    self.keep(remote, blob, file.metadata()?.len());
                    Ok(file)
                })();
                self.discard(download);
                fetched
            }
            opened => {
                let mut state = remote.state.lock();
                state.forget(blob).into_iter().for_each(|size| state.note_use(blob, size));
                opened
            }
        }
    }

    /// Gives a blob that has been sent a second name, with no download and no upload.
    pub(super) fn share_remotely(&self, remote: &Remote, blob: BlobId, checksum: [u8; 32]) -> io::Result<BlobId> {
        if is_empty(blob) {
            return Ok(self.empty_blob());
        }
        let twin = BlobId(self.next.fetch_add(1, Ordering::Relaxed));
        remote.bucket.copy(blob, twin)?;
        remote.state.lock().checksums.insert(twin, checksum);
        Ok(twin)
    }

    /// Drops the cached copy, so that the next use gets the object store's.
    pub fn evict(&self, blob: BlobId) {
        if self.remote.as_ref().is_some_and(|remote| remote.state.lock().forget(blob).is_some()) {
            self.remove(blob);
        }
    }

    /// Sends those of the blobs that have not been sent.
    pub(super) fn send(&self, remote: &Remote, blobs: &[BlobId]) -> io::Result<()> {
        in_parallel(blobs, |blob| {
            if !remote.state.lock().unsent.contains(&blob) {
                return Ok(());
            }
            let file = self.open_here(blob, Access::Read)?;
            remote.bucket.put(blob, &file)?;
            let checksum = self.checksum(blob, || true)?;
            let mut state = remote.state.lock();
            state.unsent.remove(&blob);
            state.checksums.extend(checksum.map(|checksum| (blob, checksum)));
            drop(state);
            self.keep(remote, blob, file.metadata()?.len());
            Ok(())
        })
    }

    /// Sends a file as a new blob of which the cache gets no copy, and returns that with its size. The file is read
    /// twice, so the caller must discard the blob if it was written meanwhile.
    pub fn send_uncached(&self, mut file: &File) -> io::Result<(BlobId, u64)> {
        let remote = self.remote.as_ref().ok_or_else(|| io::Error::other("there is no object store"))?;
        let (blob, mut hasher) = (BlobId(self.next.fetch_add(1, Ordering::Relaxed)), blake3::Hasher::new());
        file.rewind()?;
        hasher.update_reader(file)?;
        file.rewind()?;
        remote.bucket.put(blob, file)?;
        remote.state.lock().checksums.insert(blob, hasher.finalize().into());
        Ok((blob, hasher.count()))
    }

    /// Whether a blob that has just been sent has this checksum.
    pub fn was_sent_with(&self, blob: BlobId, checksum: [u8; 32]) -> bool {
        self.remote.as_ref().is_some_and(|remote| remote.state.lock().checksums.get(&blob) == Some(&checksum))
    }

    /// Copies blobs of a local store to an object store.
    pub fn export(&self, blobs: &[BlobId], bucket: &Bucket) -> io::Result<()> {
        in_parallel(blobs, |blob| bucket.put(blob, &self.open_here(blob, Access::Read)?))
    }

    /// Deletes the discarded blobs from the object store, if `may` says so once they are known.
    pub fn delete_discarded(&self, may: impl FnOnce() -> io::Result<bool>) -> io::Result<()> {
        let Some(remote) = &self.remote else { return Ok(()) };
        let doomed = std::mem::take(&mut remote.state.lock().doomed);
        let delete = || Ok(may()? && in_parallel(&doomed, |blob| remote.bucket.delete(blob)).map(|()| true)?);
        let deleted = if doomed.is_empty() { Ok(true) } else { delete() };
        if !matches!(deleted, Ok(true)) {
            remote.state.lock().doomed.extend(doomed);
        }
        deleted.map(drop)
    }

    /// The blobs in the object store that no host can still be about to commit.
    pub(super) fn settled_blobs(&self, remote: &Remote) -> io::Result<Vec<BlobId>> {
        let is_settled = |time: SystemTime| time.elapsed().is_ok_and(|age| age > SETTLING);
        let named = |path: String| {
            let blob = BlobId(i64::from_str_radix(&path.replace('/', ""), 16).ok()?);
            (blob.path() == path).then_some(blob)
        };
        Ok(remote
            .bucket
            .list()?
            .into_iter()
            .filter(|(_, time)| is_settled(*time))
            .filter_map(|(path, _)| named(path))
            .collect())
    }

    /// An open file outlives its eviction, so the disk may hold more than the capacity while files are open.
    fn keep(&self, remote: &Remote, blob: BlobId, size: u64) {
        let mut state = remote.state.lock();
        state.note_use(blob, size.max(SMALLEST));
        while state.size > remote.capacity
            && let Some(oldest) = state.by_use.values().next().copied().filter(|oldest| *oldest != blob)
        {
            state.forget(oldest);
            self.remove(oldest);
        }
    }
}

fn in_parallel(blobs: &[BlobId], work: impl Fn(BlobId) -> io::Result<()> + Sync) -> io::Result<()> {
    let next = AtomicUsize::new(0);
    let drain = || {
        while let Some(blob) = blobs.get(next.fetch_add(1, Ordering::Relaxed)) {
            work(*blob).inspect_err(|_| next.store(blobs.len(), Ordering::Relaxed))?;
        }
        Ok(())
    };
    std::thread::scope(|scope| {
        let others: Vec<_> = (1..SENT_AT_ONCE.min(blobs.len())).map(|_| scope.spawn(drain)).collect();
        let own = drain();
        let failed = |_| Err(io::Error::other("a transfer has panicked"));
        others.into_iter().map(|other| other.join().unwrap_or_else(failed)).fold(own, Result::and)
    })
}
