//! Content on this host's disk, where a blob is written in place.

use std::fs::File;
use std::io;
use std::sync::Arc;

use super::backend::Backend;
use super::folder::Folder;
use super::snapshot::Snapshots;
use super::{Access, BlobId, Observed};

/// Past this many blobs it is quicker to sync the whole disk.
pub const MOST_SINGLE_SYNCS: usize = 32;

pub(super) struct Local {
    pub folder: Folder,
    pub snapshots: Arc<Snapshots>,
}

impl Backend for Local {
    fn new_blob(&self) -> io::Result<(BlobId, File)> {
        self.folder.new_file()
    }

    fn open(&self, blob: BlobId, access: Access) -> io::Result<File> {
        if access == Access::ReadWrite {
            self.snapshots.preserve(blob);
        }
        self.folder.open_file(blob, access)
    }

    fn open_cached(&self, blob: BlobId) -> io::Result<Option<File>> {
        self.open(blob, Access::Read).map(Some)
    }

    fn observe(&self, blob: BlobId) -> io::Result<Observed> {
        Ok(Observed::of(&self.folder.stat(blob)?))
    }

    fn link(&self, blob: BlobId) -> Option<BlobId> {
        // Some disks have no hard links, and all limit their number.
        self.folder.link(blob).ok()
    }

    fn twin(&self, blob: BlobId, _checksum: Option<[u8; 32]>) -> Option<BlobId> {
        self.link(blob)
    }

    fn discard(&self, blob: BlobId) {
        if !self.snapshots.postpone_discard(blob) {
            self.folder.remove(blob);
        }
    }

    fn sync_each(&self, blobs: &[BlobId]) -> io::Result<()> {
        if blobs.len() > MOST_SINGLE_SYNCS {
            return self.folder.sync_all();
        }
        blobs.iter().try_for_each(|blob| {
            self.open(*blob, Access::Read)?.sync_all()?;
            self.folder.sync_name(*blob)
        })
    }

    fn blobs(&self) -> io::Result<Vec<BlobId>> {
        self.folder.blobs()
    }
}
