//! Content in an object store. The content folder is then a bounded cache, so passthrough still has plain files.
//!
//! A blob is made in the folder, sent by `sync`, and never changed afterwards.

use std::fs::File;
use std::io::{self, Seek};
use std::time::{Duration, SystemTime};

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::backend::Backend;
use super::blob::if_present;
use super::cache::Cache;
use super::checksum::checksum;
use super::folder::Folder;
use super::transfers::{Downloads, in_parallel};
use super::{Access, BlobId, Bucket, Observed};

/// Marks a blob that is empty for good. None is ever sent, which spares each new file a request.
const EMPTY: i64 = 1 << 62;
/// A blob is sent first and committed second. One that is younger than this may be about to be committed.
const SETTLING: Duration = Duration::from_hours(24);

pub(super) struct Remote {
    folder: Folder,
    bucket: Bucket,
    cache: Cache,
    downloads: Downloads,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// Made here and not sent yet, so not to be evicted.
    unsent: FxHashSet<BlobId>,
    /// Of blobs that have been sent, until their version is made.
    checksums: FxHashMap<BlobId, [u8; 32]>,
    /// Still to be deleted from the object store.
    doomed: Vec<BlobId>,
}

pub(super) fn empty_blob(folder: &Folder) -> BlobId {
    BlobId(folder.new_name().0 | EMPTY)
}

fn is_empty(blob: BlobId) -> bool {
    blob.0 & EMPTY != 0
}

impl Remote {
    pub fn new(folder: Folder, bucket: Bucket, capacity: u64) -> Self {
        let cache = Cache::new(folder.clone(), capacity);
        Self { folder, bucket, cache, downloads: Downloads::default(), state: Mutex::default() }
    }

    /// Puts a blob into the cache, and opens it for reading.
    fn fetch(&self, blob: BlobId) -> io::Result<File> {
        let (download, target) = self.folder.new_file()?;
        let fetch = || {
            if !is_empty(blob) && !self.bucket.get(blob, &target)? {
                return Err(blob.missing());
            }
            // Whoever writes to the file must be able to tell that nobody else does.
            drop(target);
            let file = self.folder.open_file(download, Access::Read)?;
            self.folder.rename(download, blob)?;
            self.cache.keep(blob, file.metadata()?.len());
            Ok(file)
        };
        fetch().inspect_err(|_| self.folder.remove(download))
    }

    fn send_if_unsent(&self, blob: BlobId) -> io::Result<()> {
        if !self.state.lock().unsent.contains(&blob) {
            return Ok(());
        }
        let mut file = self.folder.open_file(blob, Access::Read)?;
        self.bucket.put(blob, &file)?;
        file.rewind()?;
        let checksum = checksum(&file, || true)?;
        let mut state = self.state.lock();
        state.unsent.remove(&blob);
        state.checksums.extend(checksum.map(|checksum| (blob, checksum)));
        drop(state);
        self.cache.keep(blob, file.metadata()?.len());
        Ok(())
    }
}

impl Backend for Remote {
    fn new_blob(&self) -> io::Result<(BlobId, File)> {
        let (blob, file) = self.folder.new_file()?;
        self.state.lock().unsent.insert(blob);
        Ok((blob, file))
    }

    fn open(&self, blob: BlobId, access: Access) -> io::Result<File> {
        if access == Access::ReadWrite {
            return Err(io::Error::other("a blob in an object store never changes"));
        }
        if let Some(file) = self.open_cached(blob)? {
            return Ok(file);
        }
        let _download = self.downloads.begin_or_await(blob);
        self.open_cached(blob)?.map_or_else(|| self.fetch(blob), Ok)
    }

    fn open_cached(&self, blob: BlobId) -> io::Result<Option<File>> {
        match if_present(self.folder.open_file(blob, Access::Read))? {
            None if is_empty(blob) => self.fetch(blob).map(Some),
            found => Ok(found.inspect(|_| self.cache.note_use(blob))),
        }
    }

    fn observe(&self, blob: BlobId) -> io::Result<Observed> {
        Observed::of_file(&self.open(blob, Access::Read)?)
    }

    fn link(&self, _blob: BlobId) -> Option<BlobId> {
        None
    }

    fn twin(&self, blob: BlobId, checksum: Option<[u8; 32]>) -> Option<BlobId> {
        let checksum = checksum?;
        if is_empty(blob) {
            return Some(empty_blob(&self.folder));
        }
        let twin = self.folder.new_name();
        // S3 copies no object of more than 5 GB in one request.
        self.bucket.copy(blob, twin).ok()?;
        self.state.lock().checksums.insert(twin, checksum);
        Some(twin)
    }

    fn discard(&self, blob: BlobId) {
        let mut state = self.state.lock();
        state.checksums.remove(&blob);
        if !state.unsent.remove(&blob) && !is_empty(blob) {
            state.doomed.push(blob);
        }
        drop(state);
        self.cache.forget(blob);
        self.folder.remove(blob);
    }

    fn sync_each(&self, blobs: &[BlobId]) -> io::Result<()> {
        in_parallel(blobs, |blob| self.send_if_unsent(blob))
    }

    /// Only those that no host can still be about to commit.
    fn blobs(&self) -> io::Result<Vec<BlobId>> {
        let is_finished = |time: SystemTime| time.elapsed().is_ok_and(|age| age > SETTLING);
        Ok(self.bucket.list()?.into_iter().filter(|(_, time)| is_finished(*time)).map(|(blob, _)| blob).collect())
    }

    fn is_remote(&self) -> bool {
        true
    }

    fn require_reachable(&self) -> io::Result<()> {
        self.bucket.probe().and_then(|_| self.bucket.require_claimed())
    }

    fn evict(&self, blob: BlobId) {
        if self.cache.forget(blob) {
            self.folder.remove(blob);
        }
    }

    fn send_uncached(&self, mut file: &File) -> io::Result<(BlobId, u64)> {
        let (blob, mut hasher) = (self.folder.new_name(), blake3::Hasher::new());
        file.rewind()?;
        hasher.update_reader(file)?;
        file.rewind()?;
        self.bucket.put(blob, file)?;
        self.state.lock().checksums.insert(blob, hasher.finalize().into());
        Ok((blob, hasher.count()))
    }

    fn take_checksum(&self, blob: BlobId) -> Option<[u8; 32]> {
        if is_empty(blob) { Some(blake3::hash(b"").into()) } else { self.state.lock().checksums.remove(&blob) }
    }

    fn was_sent_with(&self, blob: BlobId, checksum: [u8; 32]) -> bool {
        self.state.lock().checksums.get(&blob) == Some(&checksum)
    }

    fn delete_discarded(&self, may: Box<dyn FnOnce() -> io::Result<bool> + '_>) -> io::Result<()> {
        self.bucket.sweep_if_due();
        let doomed = std::mem::take(&mut self.state.lock().doomed);
        let delete = || Ok(may()? && in_parallel(&doomed, |blob| self.bucket.delete(blob)).map(|()| true)?);
        let deleted = if doomed.is_empty() { Ok(true) } else { delete() };
        if !matches!(deleted, Ok(true)) {
            self.state.lock().doomed.extend(doomed);
        }
        deleted.map(drop)
    }
}
