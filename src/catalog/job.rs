//! Work that is too large for one short transaction, and must still be all or nothing.

use super::holder::Holder;
use super::node::{Actor, NodeId};
use crate::acl::{Acl, HolderId};

/// Made by `WriteTx::new_id`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct JobId(pub i64);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job {
    pub id: JobId,
    /// The process that works on it; see `Catalog::host`.
    pub host: i64,
    pub by: Actor,
    pub uid: u32,
    pub state: JobState,
    /// The top of a tree that it is building, whose parent is [`NodeId::NOWHERE`].
    pub tree: Option<NodeId>,
    pub details: Vec<u8>,
}

/// The numbers are part of the store's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobState {
    /// Its steps are being recorded, and have no effect.
    Staging = 0,
    /// Its staged values are in force, and its steps must be finished.
    Committed = 1,
    /// Its steps are to be dropped.
    Abandoned = 2,
}

/// A value that comes into force when its job is committed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Staged {
    Acl(NodeId, Acl),
    /// With all the holders that directly contain it.
    Holder(Holder, Vec<HolderId>),
}
