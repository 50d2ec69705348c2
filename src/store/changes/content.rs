//! Changing a file's versions.

use std::sync::Arc;

use jiff::Timestamp;

use crate::catalog::{self, Body, Inode, Node, NodeId, Version, Writing};
use crate::error::Result;
use crate::policy::{Action, CheckIn, CheckOut, Delete, FinishVersion, Object, Permit, Prune, Recover, WriteContent};
use crate::store::state::Memory;
use crate::store::versions::current;
use crate::store::write_tx::WriteTx;

/// The actions that may bring a file's versions up to date.
pub trait ChangesContent: Action<On = Object> {}

impl ChangesContent for WriteContent {}

impl ChangesContent for CheckOut {}

impl ChangesContent for CheckIn {}

impl ChangesContent for Prune {}

impl ChangesContent for Recover {}

impl ChangesContent for FinishVersion {}

/// A change of one file's versions, which takes several steps. It cannot touch the file's name or rights.
pub struct FileChange {
    id: NodeId,
}

/// The fields of a node that go with its content.
pub struct FileState {
    pub version: Version,
    pub inode: Inode,
    pub writing: Writing,
    pub mode: u32,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    pub changed: Timestamp,
}

impl FileChange {
    pub fn begin(permit: Permit<impl ChangesContent>) -> Self {
        Self { id: permit.object().node.id }
    }

    /// For a file that is renamed over another: what has been written to it must be known before it goes.
    pub fn before_deletion(permit: &Permit<Delete>) -> Self {
        Self { id: permit.object().node.id }
    }

    pub fn id(&self) -> NodeId {
        self.id
    }

    pub fn update(&self, tx: &WriteTx<'_, impl Memory>, edit: impl FnOnce(&mut FileState)) -> Result<Arc<Node>> {
        let mut state = FileState::of(&*tx.node(self.id)?)?;
        edit(&mut state);
        let FileState { version, inode, writing, mode, accessed, modified, changed } = state;
        Ok(tx.catalog.update(self.id, |node| {
            (node.body, node.inode, node.writing, node.mode) = (Body::File(version), inode, writing, mode);
            (node.accessed, node.modified, node.changed) = (accessed, modified, changed);
        })?)
    }

    /// Stores the [`FileState`] of an edited copy of the node.
    pub fn put(&self, tx: &WriteTx<'_, impl Memory>, node: &Node) -> Result<Arc<Node>> {
        let state = FileState::of(node)?;
        self.update(tx, |file| *file = state)
    }

    pub fn put_earlier(&self, tx: &WriteTx<'_, impl Memory>, version: &Version) -> Result<()> {
        Ok(catalog::put_earlier_version(&tx.catalog, self.id, version)?)
    }

    pub fn remove_earlier(&self, tx: &WriteTx<'_, impl Memory>, number: u32) -> Result<()> {
        Ok(catalog::remove_earlier_version(&tx.catalog, self.id, number)?)
    }
}

impl FileState {
    fn of(node: &Node) -> Result<Self> {
        let Node { inode, writing, mode, accessed, modified, changed, .. } = *node;
        Ok(Self { version: current(node)?.clone(), inode, writing, mode, accessed, modified, changed })
    }
}
