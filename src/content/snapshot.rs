//! The blobs as they were at one moment, kept so while a backup reads them in order.
//!
//! No blob is removed meanwhile, and one that is opened for writing before its turn is copied first. Only a handle
//! that was open at that moment can change what the backup gets.

use std::io;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::copying::copy_file;
use super::folder::Folder;
use super::holes::read_data;
use super::{Access, BlobId};

/// Keeps the content folder's one snapshot. No file is touched under its lock, which every writer and discard needs.
pub(super) struct Snapshots {
    folder: Folder,
    held: Mutex<Option<Held>>,
}

struct Held {
    /// The first blob that this process made after the moment.
    later: BlobId,
    /// The blobs before this one have been read.
    reached: BlobId,
    /// Once it is known that only some will be read: those, in order.
    only: Option<Vec<BlobId>>,
    stand_ins: FxHashMap<BlobId, Arc<Preserved>>,
    discarded: Vec<BlobId>,
}

/// Empty while the copy is being made, which only writers of that blob wait for. A failure ends the backup, not the
/// write.
type Preserved = OnceLock<io::Result<StandIn>>;

/// A blob's copy. It removes itself, since the snapshot may have ended by the time that it is complete.
struct StandIn {
    folder: Folder,
    copy: BlobId,
}

pub struct Snapshot<'a>(&'a Snapshots);

impl Snapshots {
    pub fn new(folder: Folder) -> Self {
        Self { folder, held: Mutex::default() }
    }

    pub fn begin(&self) -> Option<Snapshot<'_>> {
        let mut held = self.held.lock();
        if held.is_some() {
            return None;
        }
        let later = self.folder.next_name();
        *held = Some(Held {
            later,
            reached: BlobId(0),
            only: None,
            stand_ins: FxHashMap::default(),
            discarded: Vec::new(),
        });
        Some(Snapshot(self))
    }

    pub fn postpone_discard(&self, blob: BlobId) -> bool {
        let mut held = self.held.lock();
        held.as_mut().filter(|held| self.is_awaited(held, blob)).map(|held| held.discarded.push(blob)).is_some()
    }

    pub fn needs_preserving(&self, blob: BlobId) -> bool {
        self.held.lock().as_ref().is_some_and(|held| self.is_awaited(held, blob) && held.preserved(blob).is_none())
    }

    pub fn preserve(&self, blob: BlobId) {
        // During the copy one snapshot may end and the next begin.
        while let Some(preserved) = self.still_to_preserve(blob) {
            preserved.get_or_init(|| self.copy(blob));
        }
    }

    fn still_to_preserve(&self, blob: BlobId) -> Option<Arc<Preserved>> {
        let mut held = self.held.lock();
        let held = held.as_mut().filter(|held| self.is_awaited(held, blob) && held.preserved(blob).is_none())?;
        Some(Arc::clone(held.stand_ins.entry(blob).or_default()))
    }

    fn copy(&self, blob: BlobId) -> io::Result<StandIn> {
        let (source, (copy, target)) = (self.folder.open_file(blob, Access::Read)?, self.folder.new_file()?);
        let stand_in = StandIn { folder: self.folder.clone(), copy };
        copy_file(&source, &target).map(|()| stand_in)
    }

    fn is_awaited(&self, held: &Held, blob: BlobId) -> bool {
        blob >= held.reached
            && !(self.folder.is_new(blob) && blob >= held.later)
            && held.only.as_ref().is_none_or(|only| only.binary_search(&blob).is_ok())
    }
}

impl Held {
    fn preserved(&self, blob: BlobId) -> Option<&io::Result<StandIn>> {
        self.stand_ins.get(&blob)?.get()
    }
}

impl Drop for StandIn {
    fn drop(&mut self) {
        self.folder.remove(self.copy);
    }
}

impl Snapshot<'_> {
    /// In the order in which they must be read. Some may belong to no version.
    pub fn blobs(&self) -> io::Result<Vec<BlobId>> {
        let mut blobs = self.0.folder.blobs()?;
        if let Some(held) = self.0.held.lock().as_ref() {
            blobs.retain(|blob| self.0.is_awaited(held, *blob));
        }
        Ok(blobs)
    }

    /// Lets go of all other blobs. These must be in order.
    pub fn keep_only(&self, blobs: Vec<BlobId>) {
        if let Some(held) = self.0.held.lock().as_mut() {
            held.only = Some(blobs);
        }
    }

    /// As [`read_data`], of the blob as it was.
    pub fn read(&self, blob: BlobId, position: u64, chunk: &mut Vec<u8>) -> io::Result<u64> {
        let mut read = |source| read_data(&self.0.folder.open_file(source, Access::Read)?, position, chunk);
        let source = self.reach(blob)?;
        let outcome = read(source);
        // A writer gets the blob only once its stand-in is complete. So if there still is none, none came in between.
        let now = self.reach(blob)?;
        if now == source { outcome } else { read(now) }
    }

    /// Lets go of the blobs before this one, and returns the file that has its bytes.
    fn reach(&self, blob: BlobId) -> io::Result<BlobId> {
        let mut held = self.0.held.lock();
        let preserved = held.as_mut().and_then(|held| {
            held.reached = blob;
            held.preserved(blob)
        });
        match preserved {
            Some(Err(error)) => {
                Err(io::Error::new(error.kind(), format!("cannot set aside a file that changed: {error}")))
            }
            Some(Ok(stand_in)) => Ok(stand_in.copy),
            None => Ok(blob),
        }
    }
}

impl Drop for Snapshot<'_> {
    fn drop(&mut self) {
        let held = self.0.held.lock().take();
        held.iter().flat_map(|held| &held.discarded).for_each(|blob| self.0.folder.remove(*blob));
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::FileExt;

    use super::*;

    #[test]
    fn a_copy_under_way_holds_up_nothing_and_is_removed_if_it_outlasts_its_snapshot() {
        let path = tempfile::tempdir().unwrap();
        let folder = Folder::open(path.path()).unwrap();
        let [(slow, file), (other, _)] = [(); 2].map(|()| folder.new_file().unwrap());
        file.write_all_at(b"slow", 0).unwrap();
        let snapshots = Snapshots::new(folder.clone());
        let snapshot = snapshots.begin().unwrap();

        snapshots.still_to_preserve(slow).unwrap().get_or_init(|| {
            let mut chunk = Vec::new();
            assert!(snapshots.needs_preserving(slow));
            snapshots.preserve(other);
            assert!(snapshots.postpone_discard(other));
            snapshot.read(slow, 0, &mut chunk).unwrap();
            assert_eq!(chunk, b"slow");
            drop(snapshot);
            snapshots.copy(slow)
        });
        assert_eq!(folder.blobs().unwrap(), [slow]);
    }
}
