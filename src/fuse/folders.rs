//! Open folders, and the kernel's cache of their listings.

use std::sync::Arc;

use fuser::{FileHandle, INodeNo};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::ops::listing::OpenFolder;
use crate::ops::trash::OpenTrashFolder;

#[derive(Default)]
pub struct Folders(pub(super) Mutex<State>);

#[derive(Default)]
pub(super) struct State {
    pub open: FxHashMap<u64, Arc<Open>>,
    pub last_handle: u64,
    /// The stamp of the listing that the kernel's cache was last emptied for.
    pub cached: FxHashMap<INodeNo, u64>,
}

pub(super) enum Open {
    Drive(OpenFolder),
    Trash(OpenTrashFolder),
}

impl Open {
    pub fn common_stamp(&self) -> Option<u64> {
        if let Self::Drive(open) = self { open.common_stamp() } else { None }
    }
}

impl Folders {
    pub fn close(&self, handle: FileHandle) {
        self.0.lock().open.remove(&handle.0);
    }

    pub fn forget(&self, inode: INodeNo) {
        self.0.lock().cached.remove(&inode);
    }
}
