//! An open store.

use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use super::audit::flood::Denials;
use super::engine::Engine;
use super::folder::LOCK_FILE;
use super::observer::{Notice, Observer};
use super::snapshot_slots::SnapshotSlots;
use crate::catalog::{Catalog, Node};
use crate::content::Content;
use crate::policy::{Caller, Owner};

/// What the layer above keeps in memory about open files. Transactions hand it out.
pub trait Memory {
    /// Notes that a file's inode belongs to no node any more.
    fn retire(&self, file: Arc<Node>, is_as_requested: bool);
}

/// One process at a time has it.
pub struct Store<M> {
    pub path: PathBuf,
    pub owner: Owner,
    pub content: Content,
    pub files: M,
    pub(super) catalog: Catalog,
    pub(super) observer: OnceLock<Box<dyn Observer>>,
    pub(super) denials: Denials,
    pub(super) snapshots: SnapshotSlots,
    _lock: File,
}

impl<M> Store<M> {
    /// `lock` is that of the store's folder, and is held until the store is dropped.
    pub fn new(path: PathBuf, lock: File, owner: Owner, (catalog, content): (Catalog, Content), files: M) -> Self {
        let (observer, denials, snapshots) = Default::default();
        Self { path, owner, content, files, catalog, observer, denials, snapshots, _lock: lock }
    }

    pub fn caller(&self, uid: u32, gid: u32) -> Caller {
        Caller::new(self.owner, uid, gid)
    }

    /// The store as a caller, for the work that it does unasked.
    pub fn itself(&self) -> Caller {
        Caller::the_store(self.owner, self.owner.uid)
    }

    pub fn engine(&self) -> Engine<'_> {
        Engine::of(&self.catalog)
    }

    /// Only the first observer counts: a store is mounted once.
    pub fn observe(&self, observer: Box<dyn Observer>) {
        let _ = self.observer.set(observer);
    }

    pub fn publish(&self, caller: &Caller, notices: Vec<Notice>) {
        if let Some(observer) = self.observer.get().filter(|_| !notices.is_empty()) {
            observer.deliver(notices, caller.door);
        }
    }

    /// A file on the content's disk that holds nothing, to try what the kernel can do with files there.
    pub fn sample_file(&self) -> io::Result<File> {
        File::open(self.path.join(LOCK_FILE))
    }
}
