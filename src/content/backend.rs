//! What differs between content on this host's disk and content in an object store.

use std::fs::File;
use std::io;

use super::{Access, BlobId, Observed};

/// [`Content`](super::Content) describes the methods that it passes on. The defaults suit content that is never sent.
pub(super) trait Backend: Send + Sync {
    fn new_blob(&self) -> io::Result<(BlobId, File)>;

    fn open(&self, blob: BlobId, access: Access) -> io::Result<File>;

    fn open_cached(&self, blob: BlobId) -> io::Result<Option<File>>;

    fn observe(&self, blob: BlobId) -> io::Result<Observed>;

    fn link(&self, blob: BlobId) -> Option<BlobId>;

    /// A second name for a blob, if it can have one without its bytes passing through this process.
    fn twin(&self, blob: BlobId, checksum: Option<[u8; 32]>) -> Option<BlobId>;

    fn discard(&self, blob: BlobId);

    fn sync_each(&self, blobs: &[BlobId]) -> io::Result<()>;

    fn blobs(&self) -> io::Result<Vec<BlobId>>;

    fn is_remote(&self) -> bool {
        false
    }

    fn require_reachable(&self) -> io::Result<()> {
        Ok(())
    }

    fn evict(&self, _blob: BlobId) {}

    fn send_uncached(&self, _file: &File) -> io::Result<(BlobId, u64)> {
        Err(io::Error::other("there is no object store"))
    }

    fn take_checksum(&self, _blob: BlobId) -> Option<[u8; 32]> {
        None
    }

    fn was_sent_with(&self, _blob: BlobId, _checksum: [u8; 32]) -> bool {
        false
    }

    fn delete_discarded(&self, _may: Box<dyn FnOnce() -> io::Result<bool> + '_>) -> io::Result<()> {
        Ok(())
    }
}
