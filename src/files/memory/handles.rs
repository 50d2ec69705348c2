//! What is known of files in memory alone: which inodes are open, and which have just lost their name.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::successions::{GRACE, Successions};
use super::writers::Writer;
use crate::catalog::{Actor, Inode, Node, NodeId};
use crate::content::BlobId;
use crate::error::{Error, ErrorKind, Result};
use crate::files::mode::OpenMode;
use crate::policy::limits;

#[derive(Default)]
pub struct OpenFiles {
    table: Arc<Mutex<Table>>,
    pub successions: Successions,
}

/// One handle's share of its user's limit, and its place among its inode's openers. However the handle ends, be it by
/// a failure just after its commit, both end with it.
pub struct HandleSlot {
    number: u64,
    uid: u32,
    inode: Option<Inode>,
    /// The inode on which the kernel has the handle, if that is another.
    detached_from: Option<Inode>,
    table: Arc<Mutex<Table>>,
}

impl HandleSlot {
    /// What to give to [`OpenFiles::add`].
    pub fn opener_of(&mut self, inode: Inode, named: Inode, writer: Option<Writer>) -> Opener {
        self.inode = Some(inode);
        if named != inode {
            self.detached_from = Some(named);
            self.table.lock().detached.entry((named, self.uid)).or_default().push((self.number, inode));
        }
        Opener { slot: self.number, uid: self.uid, writer }
    }
}

impl Drop for HandleSlot {
    fn drop(&mut self) {
        let mut table = self.table.lock();
        table.slots.entry(self.uid).and_modify(|taken| *taken -= 1);
        if let Some(Entry::Occupied(mut entry)) = self.inode.map(|inode| table.open.entry(inode)) {
            entry.get_mut().openers.retain(|opener| opener.slot != self.number);
            if entry.get().openers.is_empty() {
                entry.remove();
            }
        }
        if let Some(Entry::Occupied(mut entry)) = self.detached_from.map(|from| table.detached.entry((from, self.uid)))
        {
            entry.get_mut().retain(|(slot, _)| *slot != self.number);
            if entry.get().is_empty() {
                entry.remove();
            }
        }
    }
}

#[derive(Default)]
struct Table {
    /// How many handles each uid has.
    slots: FxHashMap<u32, usize>,
    last_slot: u64,
    open: FxHashMap<Inode, Open>,
    /// By the kernel's inode and the uid: the seats of detached handles, and the inodes that they really have open.
    detached: FxHashMap<(Inode, u32), Vec<(u64, Inode)>>,
    retired: FxHashMap<Inode, Retired>,
    /// Nodes that are marked as being written.
    unfinished: FxHashSet<NodeId>,
    /// Inodes whose last writer has gone, and whose bytes are being looked at.
    closing: FxHashSet<Inode>,
    /// Inodes that were open for reading and writing, and so may be mapped.
    mappable: FxHashSet<Inode>,
}

struct Open {
    blob: BlobId,
    file: Arc<File>,
    /// One for each handle.
    openers: Vec<Opener>,
}

pub struct Opener {
    slot: u64,
    uid: u32,
    writer: Option<Writer>,
}

impl Open {
    fn writers(&self) -> impl Iterator<Item = Actor> {
        self.openers.iter().filter_map(|opener| Some(opener.writer.as_ref()?.actor))
    }

    fn writers_mut(&mut self) -> impl Iterator<Item = &mut Writer> {
        self.openers.iter_mut().filter_map(|opener| opener.writer.as_mut())
    }
}

/// An inode that no node has any more.
#[derive(Clone)]
pub struct Retired {
    /// As it last was.
    pub node: Arc<Node>,
    /// It was replaced by a request on the direct route, and by no side effect of one.
    pub is_as_requested: bool,
    since: Instant,
}

impl Retired {
    pub fn is_fresh(&self) -> bool {
        self.since.elapsed() < GRACE
    }
}

impl OpenFiles {
    pub fn is_open(&self, inode: Inode) -> bool {
        self.table.lock().open.contains_key(&inode)
    }

    /// Who has the inode open for writing.
    pub fn writers(&self, inode: Inode) -> Vec<Actor> {
        self.table.lock().open.get(&inode).map(|open| open.writers().collect()).unwrap_or_default()
    }

    /// The first answer that `pick` gives for one of the inode's writers.
    pub fn find_writer<T>(&self, inode: Inode, pick: impl FnMut(&mut Writer) -> Option<T>) -> Option<T> {
        self.table.lock().open.get_mut(&inode)?.writers_mut().find_map(pick)
    }

    pub fn edit_writer<T>(&self, slot: &HandleSlot, edit: impl FnOnce(&mut Writer) -> T) -> Option<T> {
        let mut table = self.table.lock();
        let opener = table.open.get_mut(&slot.inode?)?.openers.iter_mut().find(|opener| opener.slot == slot.number)?;
        opener.writer.as_mut().map(edit)
    }

    /// The inode that a uid means by the kernel's `named`, which is another if they have a detached handle on it.
    pub fn meant_by(&self, inode: Inode, uid: u32) -> Inode {
        self.table.lock().detached.get(&(inode, uid)).and_then(|slots| slots.last()).map_or(inode, |(_, meant)| *meant)
    }

    /// Whether a handle can write to the blob, as it may to an earlier version that a save has pushed aside.
    pub fn is_written(&self, blob: BlobId) -> bool {
        self.table.lock().open.values().any(|open| open.blob == blob && open.writers().next().is_some())
    }

    /// The blob that the inode was opened with, and its file.
    pub fn opened(&self, inode: Inode) -> Option<(BlobId, Arc<File>)> {
        self.table.lock().open.get(&inode).map(|open| (open.blob, Arc::clone(&open.file)))
    }

    /// The open blob, if this uid has a handle on the inode.
    pub fn held_by(&self, inode: Inode, uid: u32) -> Option<Arc<File>> {
        let table = self.table.lock();
        let open = table.open.get(&inode).filter(|open| open.openers.iter().any(|opener| opener.uid == uid));
        open.map(|open| Arc::clone(&open.file))
    }

    pub fn add(&self, inode: Inode, blob: BlobId, file: Arc<File>, opener: Opener, mode: OpenMode) {
        let mut table = self.table.lock();
        let open = table.open.entry(inode).or_insert(Open { blob, file, openers: Vec::new() });
        if opener.writer.is_some() {
            open.writers_mut().for_each(|earlier| earlier.was_joined = true);
        }
        open.openers.push(opener);
        if mode == OpenMode::ReadWrite {
            table.mappable.insert(inode);
        }
    }

    /// Counts one more handle against a uid's limit.
    pub fn slot(&self, uid: u32) -> Result<HandleSlot> {
        let mut table = self.table.lock();
        let taken = table.slots.entry(uid).or_default();
        if *taken >= limits::HANDLES_PER_USER {
            let message = format!("a user has at most {} files and folders open", limits::HANDLES_PER_USER);
            return Err(Error::new(ErrorKind::TooManyOpen, message));
        }
        *taken += 1;
        table.last_slot += 1;
        Ok(HandleSlot {
            number: table.last_slot,
            uid,
            inode: None,
            detached_from: None,
            table: Arc::clone(&self.table),
        })
    }

    pub fn is_mappable(&self, inode: Inode) -> bool {
        self.table.lock().mappable.contains(&inode)
    }

    pub fn note_unfinished(&self, id: NodeId) {
        self.table.lock().unfinished.insert(id);
    }

    pub fn note_finished(&self, id: NodeId, inode: Option<Inode>) {
        let mut table = self.table.lock();
        table.unfinished.remove(&id);
        inode.map(|inode| table.mappable.remove(&inode));
    }

    /// Keeps housekeeping from doing the same work on an inode while `work` runs.
    pub fn while_closing<T>(&self, inode: Inode, work: impl FnOnce() -> T) -> T {
        self.table.lock().closing.insert(inode);
        let outcome = work();
        self.table.lock().closing.remove(&inode);
        outcome
    }

    pub fn is_closing(&self, inode: Inode) -> bool {
        self.table.lock().closing.contains(&inode)
    }

    pub fn unfinished(&self) -> Vec<NodeId> {
        self.table.lock().unfinished.iter().copied().collect()
    }

    pub fn retire(&self, node: Arc<Node>, is_as_requested: bool) {
        self.table.lock().retired.insert(node.inode, Retired { node, is_as_requested, since: Instant::now() });
    }

    pub fn retired(&self, inode: Inode) -> Option<Retired> {
        self.table.lock().retired.get(&inode).cloned()
    }

    pub fn forget_retired(&self) {
        self.successions.forget_unused(|inode| self.is_open(inode));
        let Table { open, retired, mappable, .. } = &mut *self.table.lock();
        for (inode, _) in retired.extract_if(|inode, gone| !gone.is_fresh() && !open.contains_key(inode)) {
            mappable.remove(&inode);
        }
    }
}
