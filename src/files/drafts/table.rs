//! The drafts that this host has.

use std::sync::Arc;

use jiff::Timestamp;
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::catalog::{Actor, Inode, NodeId, Version};
use crate::content::{BlobId, DraftFile};
use crate::error::Result;
use crate::policy::{Caller, Permit, WriteContent};

/// A clone is the same table.
#[derive(Clone, Default)]
pub struct Drafts {
    pub by_inode: Arc<Mutex<FxHashMap<Inode, Arc<Draft>>>>,
    /// Held while an inode gets its first handle or loses its draft, so that all its handles have one file.
    pub opening: Arc<Mutex<()>>,
}

pub struct Draft {
    pub file: DraftFile,
    pub node: NodeId,
    pub inode: Inode,
    pub state: Mutex<State>,
    /// Held while a snapshot is on its way.
    pub sending: Mutex<()>,
}

#[derive(Clone)]
pub struct State {
    /// The version whose bytes the draft last had.
    pub base: Version,
    /// The next snapshot takes the base's place, instead of following it.
    pub amends: bool,
    /// The content was replaced, which makes a version even of the same bytes.
    pub is_replaced: bool,
    /// It has been written, though its file has been marked since.
    pub is_dirty: bool,
    /// An attempt to send it has failed.
    pub is_late: bool,
    /// When, unless a time has been set since.
    pub written: Option<Timestamp>,
    pub writer: (Caller, Actor),
    pub permit: Permit<WriteContent>,
    /// When the writer began the version that the next snapshot belongs to.
    pub begun: Timestamp,
    pub stage: Stage,
}

/// How far a save has come. A shell closes the file once before it writes, so a save takes several snapshots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// The file is changed in place.
    NoSave,
    Begun,
    /// The base is an earlier snapshot of this same save.
    Committed,
    /// Nothing more is to be sent.
    GivenUp,
}

impl Drafts {
    pub fn get(&self, inode: Inode) -> Option<Arc<Draft>> {
        self.by_inode.lock().get(&inode).cloned()
    }

    /// The inode whose save this blob is the last snapshot of.
    pub fn saving(&self, blob: BlobId) -> Option<Inode> {
        let drafts: Vec<_> = self.by_inode.lock().values().cloned().collect();
        drafts.iter().find(|draft| draft.state.lock().snapshot() == Some(blob)).map(|draft| draft.inode)
    }
}

impl State {
    /// What the catalog has of the save that is under way.
    fn snapshot(&self) -> Option<BlobId> {
        (self.stage == Stage::Committed).then_some(self.base.blob)
    }
}

impl Draft {
    /// The size, and the time of the last write that the catalog has not got.
    pub fn progress(&self) -> Result<(u64, Option<Timestamp>)> {
        let observed = self.file.observe()?;
        Ok((observed.size, observed.written.or(self.state.lock().written)))
    }

    pub fn is_dirty(&self) -> bool {
        self.state.lock().is_dirty
    }

    pub fn author(&self) -> Actor {
        self.state.lock().writer.1
    }

    /// Whether the draft still holds the save that was begun then, and the blob that the catalog has of it.
    pub fn save_begun_at(&self, opened: Timestamp) -> (bool, Option<BlobId>) {
        let state = self.state.lock();
        (state.begun == opened, state.snapshot())
    }

    pub fn give_up(&self) {
        let mut state = self.state.lock();
        (state.stage, state.is_dirty) = (Stage::GivenUp, false);
    }

    /// Notes the writes so far, and marks the file for the next.
    pub fn absorb(&self) -> Result<()> {
        let mut state = self.state.lock();
        if let Some(written) = self.file.observe()?.written.filter(|_| state.stage != Stage::GivenUp) {
            (state.is_dirty, state.written) = (true, Some(written));
            self.file.mark()?;
        }
        Ok(())
    }

    /// For one who sets the file's time: the writes so far must not change it again.
    pub fn forget_time(&self) -> Result<()> {
        self.absorb().map(|()| self.state.lock().written = None)
    }
}
