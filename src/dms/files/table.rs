//! What is known of files in memory alone: which inodes are open, and which have just lost their name.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use super::overtaking::Successions;
use super::writers::Writer;
use crate::catalog::{Actor, Node, NodeId, Serial};
use crate::content::BlobId;
use crate::dms::{Error, ErrorKind, OpenMode, Result, limits};

/// How long an inode can still be opened after a save has replaced it: a program may have looked it up just before.
pub(super) const GRACE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct OpenFiles {
    table: Arc<Mutex<Table>>,
    pub(super) successions: Successions,
}

/// One handle's share of its user's limit, and its place among its inode's openers. However the handle ends, be it by
/// a failure just after its commit, both end with it.
pub struct Seat {
    number: u64,
    uid: u32,
    serial: Option<Serial>,
    /// The inode on which the kernel has the handle, if that is another.
    detached_from: Option<Serial>,
    table: Arc<Mutex<Table>>,
}

impl Seat {
    /// What to give to [`OpenFiles::add`].
    pub(super) fn opener_of(&mut self, serial: Serial, inode: Serial, writer: Option<Writer>) -> Opener {
        self.serial = Some(serial);
        if inode != serial {
            self.detached_from = Some(inode);
            self.table.lock().detached.entry((inode, self.uid)).or_default().push((self.number, serial));
        }
        Opener { seat: self.number, uid: self.uid, writer }
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        let mut table = self.table.lock();
        table.seats.entry(self.uid).and_modify(|taken| *taken -= 1);
        if let Some(Entry::Occupied(mut entry)) = self.serial.map(|serial| table.open.entry(serial)) {
            entry.get_mut().openers.retain(|opener| opener.seat != self.number);
            if entry.get().openers.is_empty() {
                entry.remove();
            }
        }
        if let Some(Entry::Occupied(mut entry)) = self.detached_from.map(|from| table.detached.entry((from, self.uid)))
        {
            entry.get_mut().retain(|(seat, _)| *seat != self.number);
            if entry.get().is_empty() {
                entry.remove();
            }
        }
    }
}

#[derive(Default)]
struct Table {
    /// How many handles each uid has.
    seats: FxHashMap<u32, usize>,
    last_seat: u64,
    open: FxHashMap<Serial, Open>,
    /// By the kernel's inode and the uid: the seats of detached handles, and the inodes that they really have open.
    detached: FxHashMap<(Serial, u32), Vec<(u64, Serial)>>,
    retired: FxHashMap<Serial, Retired>,
    /// Nodes that are marked as being written.
    unsettled: FxHashSet<NodeId>,
    /// Inodes that were open for reading and writing, and so may be mapped.
    mappable: FxHashSet<Serial>,
}

struct Open {
    blob: BlobId,
    file: Arc<File>,
    /// One for each handle.
    openers: Vec<Opener>,
}

pub(super) struct Opener {
    seat: u64,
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
    /// The kernel no longer has it under its name on the direct route.
    pub kernel_knows: bool,
    since: Instant,
}

impl Retired {
    pub(super) fn is_fresh(&self) -> bool {
        self.since.elapsed() < GRACE
    }
}

impl OpenFiles {
    pub fn is_open(&self, serial: Serial) -> bool {
        self.table.lock().open.contains_key(&serial)
    }

    /// Who has the inode open for writing.
    pub fn writers(&self, serial: Serial) -> Vec<Actor> {
        self.table.lock().open.get(&serial).map(|open| open.writers().collect()).unwrap_or_default()
    }

    /// The first answer that `pick` gives for one of the inode's writers.
    pub(super) fn find_writer<T>(&self, serial: Serial, pick: impl FnMut(&mut Writer) -> Option<T>) -> Option<T> {
        self.table.lock().open.get_mut(&serial)?.writers_mut().find_map(pick)
    }

    pub(super) fn edit_writer<T>(&self, seat: &Seat, edit: impl FnOnce(&mut Writer) -> T) -> Option<T> {
        let mut table = self.table.lock();
        let opener = table.open.get_mut(&seat.serial?)?.openers.iter_mut().find(|opener| opener.seat == seat.number)?;
        opener.writer.as_mut().map(edit)
    }

    /// The inode that a uid means by the kernel's `inode`, which is another if they have a detached handle on it.
    pub(super) fn meant_by(&self, inode: Serial, uid: u32) -> Serial {
        self.table.lock().detached.get(&(inode, uid)).and_then(|seats| seats.last()).map_or(inode, |(_, meant)| *meant)
    }

    /// Whether a handle can write to the blob, as it may to an earlier version that a save has pushed aside.
    pub fn is_written(&self, blob: BlobId) -> bool {
        self.table.lock().open.values().any(|open| open.blob == blob && open.writers().next().is_some())
    }

    /// The blob that the inode was opened with, and its file.
    pub(super) fn opened(&self, serial: Serial) -> Option<(BlobId, Arc<File>)> {
        self.table.lock().open.get(&serial).map(|open| (open.blob, Arc::clone(&open.file)))
    }

    /// The open blob, if this uid has a handle on the inode.
    pub(super) fn held_by(&self, serial: Serial, uid: u32) -> Option<Arc<File>> {
        let table = self.table.lock();
        let open = table.open.get(&serial).filter(|open| open.openers.iter().any(|opener| opener.uid == uid));
        open.map(|open| Arc::clone(&open.file))
    }

    pub(super) fn add(&self, serial: Serial, blob: BlobId, file: Arc<File>, opener: Opener, mode: OpenMode) {
        let mut table = self.table.lock();
        let open = table.open.entry(serial).or_insert(Open { blob, file, openers: Vec::new() });
        if opener.writer.is_some() {
            open.writers_mut().for_each(|earlier| earlier.was_joined = true);
        }
        open.openers.push(opener);
        if mode == OpenMode::ReadWrite {
            table.mappable.insert(serial);
        }
    }

    /// Counts one more handle against a uid's limit.
    pub fn seat(&self, uid: u32) -> Result<Seat> {
        let mut table = self.table.lock();
        let taken = table.seats.entry(uid).or_default();
        if *taken >= limits::HANDLES_PER_USER {
            let message = format!("a user has at most {} files and folders open", limits::HANDLES_PER_USER);
            return Err(Error::new(ErrorKind::TooManyOpen, message));
        }
        *taken += 1;
        table.last_seat += 1;
        Ok(Seat { number: table.last_seat, uid, serial: None, detached_from: None, table: Arc::clone(&self.table) })
    }

    pub fn is_mappable(&self, serial: Serial) -> bool {
        self.table.lock().mappable.contains(&serial)
    }

    pub(super) fn note_unsettled(&self, id: NodeId) {
        self.table.lock().unsettled.insert(id);
    }

    pub(super) fn note_settled(&self, id: NodeId, serial: Option<Serial>) {
        let mut table = self.table.lock();
        table.unsettled.remove(&id);
        serial.map(|serial| table.mappable.remove(&serial));
    }

    pub(super) fn unsettled(&self) -> Vec<NodeId> {
        self.table.lock().unsettled.iter().copied().collect()
    }

    pub(super) fn retire(&self, node: Arc<Node>, kernel_knows: bool) {
        self.table.lock().retired.insert(node.serial, Retired { node, kernel_knows, since: Instant::now() });
    }

    pub fn retired(&self, serial: Serial) -> Option<Retired> {
        self.table.lock().retired.get(&serial).cloned()
    }

    pub fn forget_retired(&self) {
        self.successions.forget_unused(|serial| self.is_open(serial));
        let Table { open, retired, mappable, .. } = &mut *self.table.lock();
        for (serial, _) in retired.extract_if(|serial, gone| !gone.is_fresh() && !open.contains_key(serial)) {
            mappable.remove(&serial);
        }
    }
}
