//! All in which writing to a local and to a shared store differ.
//!
//! A local store's file is written in place, and its row follows (`in_place`). Blobs in an object store never change,
//! so there a writer gets a draft on this host, of which each flush stores a copy (`drafts`).

use std::fs::File;
use std::sync::Arc;

use jiff::Timestamp;

use super::handle::OpenFile;
use super::memory::writers::Writer;
use super::mode::Opening;
use crate::catalog::{Actor, Inode, Node, Version, Writing};
use crate::content::{BlobId, Content};
use crate::error::Result;
use crate::policy::{Caller, Door, Location, Permit, Route, WriteContent};
use crate::store::{ReadTx, Store, WriteTx};

/// `M` is always [`Files`](super::state::Files), which holds the back end.
pub trait Backend<M>: Send + Sync {
    fn open(&self, store: &Store<M>, caller: &Caller, location: Location, opening: Opening) -> Result<OpenFile>;

    /// The empty content of a file that is about to be made or replaced.
    fn new_content(&self, tx: &WriteTx<'_, M>) -> Result<NewContent>;

    /// Opens that content for writing, once the permit's node has it.
    fn open_new(&self, tx: &WriteTx<'_, M>, permit: &Permit<WriteContent>, content: NewContent) -> Result<File>;

    /// The file that an inode's other handles have, where it could differ from the blob's.
    fn file_in_use(&self, files: &M, inode: Inode) -> Result<Option<File>>;

    /// Whether written bytes become the store's only by a flush.
    fn needs_flushes(&self) -> bool;

    /// Stores what has been written to an inode: with a uid, only if that is who writes it.
    fn flush(&self, store: &Store<M>, inode: Inode, writer: Option<u32>) -> Result<()>;

    /// Makes a file's bytes, and all that has been done to the tree, survive a power cut.
    fn sync(&self, store: &Store<M>, open: &OpenFile) -> Result<()>;

    /// A handle is about to cut its file to nothing. What was there before it was opened must stay a version.
    fn before_emptying(&self, store: &Store<M>, open: &OpenFile, inode: Inode) -> Result<()>;

    fn after_closing(&self, store: &Store<M>, closed: Closed) -> Result<()>;

    /// Finishes what could not be finished when it was closed. One failure does not stop the rest.
    fn finish_closed_files(&self, store: &Store<M>) -> Result<()>;

    /// Whose version is being written to an inode.
    fn author(&self, store: &Store<M>, inode: Inode) -> Result<Option<Actor>>;

    /// Makes what is written from now on the heir's. With `from`, only if it is still that user's.
    fn pass_on(&self, store: &Store<M>, inode: Inode, heir: &Writer, from: Option<Actor>) -> Result<()>;

    /// Whether the file may be ahead of its row, on this host.
    fn is_being_written(&self, file: &Node) -> bool;

    /// `None` unless it is.
    fn unrecorded(&self, tx: &ReadTx<'_, M>, file: &Node) -> Result<Option<Unrecorded>>;

    /// The node with what has been written so far, for one who is about to set its time or set-id bits: only later
    /// writes may change those again.
    fn absorb_writes(&self, tx: &ReadTx<'_, M>, file: &Arc<Node>) -> Result<Node>;

    /// The disk space of a version that may have holes, if that is quick to tell.
    fn blocks_of(&self, content: &Content, version: &Version) -> Option<u64>;

    /// Runs the undoing of a save while nothing else stores its bytes. `undo` says whether they are to be dropped.
    fn while_undoing(&self, inode: Inode, undo: &mut dyn FnMut() -> Result<bool>) -> Result<()>;

    /// `Some` while the save that a handle has begun is under way, with the blob that the catalog has of it.
    fn save_of(&self, open: &OpenFile, versions: &[Version]) -> Option<Option<BlobId>>;

    /// Whether somebody is still saving the version that has this blob.
    fn is_unfinished(&self, files: &M, blob: BlobId) -> bool;
}

pub struct NewContent {
    pub blob: BlobId,
    /// What the node is to say of it.
    pub writing: Writing,
    pub file: Option<File>,
}

/// What writes have done that a file's row does not say yet.
pub struct Unrecorded {
    pub size: u64,
    /// The time of the last of them.
    pub written: Option<Timestamp>,
    /// The bytes are known to have been written, though the time may have been set since.
    pub is_dirty: bool,
    /// Only a comparison will tell whether the bytes have changed.
    pub awaits_comparison: bool,
}

/// A handle that has ended.
pub struct Closed {
    pub inode: Inode,
    pub route: Route,
    pub blob: BlobId,
    pub door: Door,
    pub was_writable: bool,
    /// The file as it was when a save took the inode from it, if one has.
    pub retired: Option<Arc<Node>>,
}
