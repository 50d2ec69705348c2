//! A whole new tree, as a copy or an import makes one. It is built where nobody can reach it, and then put in place
//! by one short commit.

use std::sync::Arc;

use jiff::Timestamp;

use super::recorded::{begin_job, require_staging, take_back, write_step};
use super::step::step_size;
use crate::acl::Acl;
use crate::catalog::{self, Body, Job, Name, Node, NodeId, Role};
use crate::error::{Error, Result};
use crate::policy::{Addition, Caller, Object, Rights, StorePath, path_of};
use crate::store::changes::attributes::require_metadata_room;
use crate::store::changes::tree::{depth_in, new_node, require_depth, touch};
use crate::store::read_tx::ReadTx;
use crate::store::state::{Memory, Store};
use crate::store::write_tx::WriteTx;

/// One object of a new tree.
pub struct NewObject {
    /// The position of the object that it lies in, which comes before it. `None` for the first, which is the top.
    pub parent: Option<usize>,
    pub name: Name,
    pub role: Role,
    pub body: Body,
    pub mode: u32,
    /// When it was last read and written, if not now.
    pub times: Option<(Timestamp, Timestamp)>,
    pub metadata: Vec<(Vec<u8>, Vec<u8>)>,
    /// Beside the creator's entry, which it gets anyway.
    pub acl: Acl,
}

/// What an operation has to say about the tree that it makes.
pub trait TreeSource<M> {
    fn count(&self) -> usize;

    /// Each is asked for once, in order. From then on its blob is the transaction's.
    fn object(&mut self, tx: &WriteTx<'_, M>, position: usize) -> Result<NewObject>;

    /// The permit for the top. It is asked for in the transaction that puts the tree in place.
    fn addition(&self, tx: &ReadTx<'_, M>) -> Result<Addition>;

    fn record(&self, tx: &ReadTx<'_, M>, top: &Object) -> Result<()>;
}

/// The objects so far, each with the depth of the folder that it is or lies in, counted from the top's.
#[derive(Default)]
struct Built(Vec<(NodeId, usize)>);

/// Returns the path of the top.
pub fn add_tree<M: Memory>(
    store: &Store<M>,
    caller: &Caller,
    doing: &str,
    source: &mut impl TreeSource<M>,
) -> Result<StorePath> {
    let (mut built, mut job) = (Built::default(), None::<Job>);
    let mut build = || loop {
        caller.advance(doing, built.0.len(), source.count())?;
        let (begun, path) = write_step(store, caller, |tx| {
            job.iter().try_for_each(|job| require_staging(tx, job))?;
            if built.0.is_empty() {
                drop(source.addition(tx)?);
            }
            let top = built.grow(tx, source, step_size(store))?;
            if built.0.len() < source.count() {
                return Ok((job.is_none().then(|| begin_job(tx, store.catalog.host(), Some(top))).transpose()?, None));
            }
            job.iter().try_for_each(|job| catalog::remove_job(&tx.catalog, job.id))?;
            Ok((None, Some(built.attach(tx, source, top)?)))
        })?;
        job = job.take().or(begun);
        if let Some(path) = path {
            return Ok(path);
        }
    };
    build().inspect_err(|_| {
        let taken_back = job.iter().try_for_each(|job| take_back(store, caller, job));
        taken_back.unwrap_or_else(|error| log::warn!("cannot remove an unfinished tree yet: {error}"));
    })
}

impl Built {
    /// Adds one transaction's worth of objects, and returns the top.
    fn grow<M: Memory>(&mut self, tx: &WriteTx<'_, M>, source: &mut impl TreeSource<M>, size: usize) -> Result<NodeId> {
        let mut rows = 0;
        while rows < size && self.0.len() < source.count() {
            let NewObject { parent, name, role, body, mode, times, metadata, acl } = source.object(tx, self.0.len())?;
            let (parent, depth) = match parent {
                Some(parent) => self.0.get(parent).copied().ok_or_else(Error::stale)?,
                None => (NodeId::NOWHERE, 0),
            };
            let mut node = new_node(tx, (parent, name), role, body)?;
            let creator = node.acl.entries.first().map(|entry| entry.holder);
            node.acl.entries.extend(acl.entries.into_iter().filter(|entry| Some(entry.holder) != creator));
            (node.acl.inherits, node.acl.limits, node.mode) = (acl.inherits, acl.limits, mode);
            (node.accessed, node.modified) = times.unwrap_or((tx.now, tx.now));
            let node = tx.catalog.insert(node)?;
            for (others, (key, value)) in metadata.iter().enumerate() {
                require_metadata_room(others, value)?;
                catalog::put_metadata(&tx.catalog, node.id, key, Some(value))?;
            }
            self.0.push((node.id, depth + usize::from(node.is_folder())));
            rows += 1 + metadata.len();
        }
        self.0.first().map(|(top, _)| *top).ok_or_else(Error::stale)
    }

    fn attach<M: Memory>(&self, tx: &WriteTx<'_, M>, source: &impl TreeSource<M>, top: NodeId) -> Result<StorePath> {
        let addition = source.addition(tx)?;
        if let Some(height @ 1..) = self.0.iter().map(|(_, depth)| *depth).max() {
            require_depth(tx, &*tx.node(top)?, None, depth_in(tx, addition.parent())? + height - 1)?;
        }
        touch(tx, addition.parent())?;
        let node: Arc<Node> =
            tx.catalog.update(top, |top| (top.parent, top.name) = (addition.parent(), addition.name().clone()))?;
        let top = Object { node, route: addition.route(), rights: Rights::default() };
        source.record(tx, &top)?;
        tx.make_durable();
        path_of(tx, &top)
    }
}
