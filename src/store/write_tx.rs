//! A transaction that can change the catalog, through the functions of `changes` and with a permit.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;

use super::read_tx::ReadTx;
use crate::acl::HolderId;
use crate::catalog::{self, Actor, Holder, Inode, NodeChange};
use crate::content::BlobId;
use crate::error::Result;

/// Dropped without a commit, it has changed nothing.
pub struct WriteTx<'a, M> {
    pub(super) read: ReadTx<'a, M>,
    pub(super) catalog: Rc<catalog::WriteTx<'a>>,
    /// Whose change the feed says that it is.
    pub(super) author: Cell<Actor>,
    pub(super) is_durable: Cell<bool>,
    pub(super) new_blobs: RefCell<Vec<BlobId>>,
    pub(super) old_blobs: RefCell<Vec<BlobId>>,
    /// Each holder that it has stored, with the holders that directly contain it.
    pub(super) holders: RefCell<Vec<(Holder, Vec<HolderId>)>>,
    /// For the plan of a long change: ids that the real catalog has given out, the last first.
    pub(super) reserved_ids: RefCell<Vec<i64>>,
    /// How many it has needed beyond those.
    pub(super) other_ids: Cell<usize>,
}

impl<'a, M> Deref for WriteTx<'a, M> {
    type Target = ReadTx<'a, M>;

    fn deref(&self) -> &ReadTx<'a, M> {
        &self.read
    }
}

impl<'a, M> WriteTx<'a, M> {
    pub(super) fn new(read: ReadTx<'a, M>, catalog: Rc<catalog::WriteTx<'a>>) -> Self {
        let (is_durable, new_blobs, old_blobs, holders, reserved_ids, other_ids) = Default::default();
        let author = Cell::new(read.identity.actor);
        Self { read, catalog, author, is_durable, new_blobs, old_blobs, holders, reserved_ids, other_ids }
    }

    /// The operation returns only once it would survive a power cut. Every change of rights needs this.
    pub fn make_durable(&self) {
        self.is_durable.set(true);
    }

    /// Takes charge of a blob made for this transaction.
    pub fn delete_on_rollback(&self, blob: BlobId) -> BlobId {
        self.new_blobs.borrow_mut().push(blob);
        blob
    }

    pub fn delete_on_commit(&self, blob: BlobId) {
        self.old_blobs.borrow_mut().push(blob);
    }

    /// The changes to nodes so far, oldest first.
    pub fn changes(&self) -> Vec<NodeChange> {
        self.catalog.changes()
    }

    pub fn new_inode(&self) -> Result<Inode> {
        self.new_id().map(Inode)
    }

    pub(super) fn new_id(&self) -> Result<i64> {
        if let Some(id) = self.reserved_ids.borrow_mut().pop() {
            return Ok(id);
        }
        self.other_ids.set(self.other_ids.get() + 1);
        Ok(self.catalog.new_id()?)
    }
}

impl<M> Drop for WriteTx<'_, M> {
    fn drop(&mut self) {
        self.new_blobs.take().into_iter().for_each(|blob| self.content.discard(blob));
    }
}
