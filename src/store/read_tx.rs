//! A transaction that changes nothing but the audit log.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use super::audit::deed::Deed;
use super::audit::rows::row_of;
use super::observer::Notice;
use super::prepared::Prepared;
use super::state::{Memory, Store};
use crate::catalog::{AuditRow, Inode, Name, Node, NodeId};
use crate::content::Content;
use crate::error::Result;
use crate::policy::{Door, Object, View};

type AfterCommit<'a, M> = Box<dyn FnOnce(&M) + 'a>;

/// Reads and decides through `Deref`.
pub struct ReadTx<'a, M> {
    pub content: &'a Content,
    pub files: &'a M,
    pub prepared: Rc<Prepared<'a>>,
    pub(super) records: RefCell<Vec<AuditRow>>,
    pub(super) notices: RefCell<Vec<Notice>>,
    pub(super) is_as_requested: Cell<bool>,
    pub(super) after_commit: RefCell<Vec<AfterCommit<'a, M>>>,
    view: View<'a>,
}

impl<'a, M> Deref for ReadTx<'a, M> {
    type Target = View<'a>;

    fn deref(&self) -> &View<'a> {
        &self.view
    }
}

impl<'a, M: Memory> ReadTx<'a, M> {
    pub(super) fn new(store: &'a Store<M>, view: View<'a>, prepared: Rc<Prepared<'a>>) -> Self {
        let (records, notices, after_commit) = Default::default();
        let is_as_requested = Cell::new(view.caller.door == Door::Drive);
        Self {
            content: &store.content,
            files: &store.files,
            prepared,
            records,
            notices,
            is_as_requested,
            after_commit,
            view,
        }
    }

    /// Logs something done to an object. The record commits with the transaction.
    pub fn record(&self, deed: Deed, object: &Object) -> Result<()> {
        self.records.borrow_mut().push(row_of(self, &deed, Some(object))?);
        Ok(())
    }

    /// Logs something done to the store as a whole.
    pub fn record_general(&self, deed: Deed) -> Result<()> {
        self.records.borrow_mut().push(row_of(self, &deed, None)?);
        Ok(())
    }

    /// Changes what is kept in memory alone: right after the commit, before any other change begins.
    pub fn on_commit(&self, step: impl FnOnce(&M) + 'a) {
        self.after_commit.borrow_mut().push(Box::new(step));
    }

    /// For what changes outside the catalog. What changes in it needs no notice.
    pub fn announce(&self, notice: Notice) {
        self.notices.borrow_mut().push(notice);
    }

    /// Says that a name, and the attributes of what stood there, are out of date.
    pub fn outdate(&self, folder: NodeId, name: &Name, inode: Inode) {
        if folder.is_node() {
            self.announce(Notice::Attributes(inode));
            self.announce(Notice::Name { folder: Inode(folder.0), name: name.clone() });
        }
    }

    /// Says that the transaction does more, or something else, than a request on the direct route has asked for.
    pub fn note_side_effect(&self) {
        self.is_as_requested.set(false);
    }

    /// Notes that a file's inode is about to belong to no node.
    pub fn retire(&self, node: &Arc<Node>) {
        if node.version().is_some() {
            let (node, is_as_requested) = (Arc::clone(node), self.is_as_requested.get());
            self.on_commit(move |files| files.retire(node, is_as_requested));
        }
    }
}
