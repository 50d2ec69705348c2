//! One short transaction's part of a long change.

use std::io;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::acl::Acl;
use crate::catalog::{AuditRow, Holder, Node, NodeChange, NodeId, Staged};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::View;
use crate::store::changes::tree::{destroy, insert_node, relocate, unused_name};
use crate::store::state::{Memory, Store};
use crate::store::write_tx::WriteTx;

/// The nodes that one transaction of long work changes. Others wait for it, and on a server each node takes several
/// round trips.
pub fn step_size(store: &Store<impl Memory>) -> usize {
    if store.catalog.server().is_some() { 8 } else { 64 }
}

/// Its encoding is part of the store's format.
#[derive(Default, Serialize, Deserialize)]
pub struct Step {
    nodes: Vec<NodeChange>,
    records: Vec<AuditRow>,
}

impl Step {
    pub fn decode(body: &[u8]) -> Result<Self> {
        postcard::from_bytes(body).map_err(|error| Error::damaged(format!("a step of a job is garbled: {error}")))
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        Ok(postcard::to_stdvec(self).map_err(io::Error::other)?)
    }

    pub fn apply(&self, tx: &WriteTx<'_, impl Memory>) -> Result<()> {
        apply_changes(tx, &self.nodes, &self.records)
    }
}

/// Divides a plan into steps, each with the ACLs and holders that the catalog is to put in force ahead of it.
pub fn steps_of(plan: &Plan, size: usize, is_renamed: impl Fn(&Holder) -> bool) -> Vec<(Step, Vec<Staged>)> {
    let mut steps = Vec::new();
    // Names and uids are unique, so they are given up first, and those that change hands do so in one step.
    let (removed, others): (Vec<_>, Vec<_>) = plan.holders.iter().partition(|(holder, _)| holder.removed);
    let (renamed, others): (Vec<_>, Vec<_>) = others.into_iter().partition(|(holder, _)| is_renamed(holder));
    // A holder costs more than a node.
    let few = size.div_ceil(4);
    for holders in removed.chunks(few).chain(renamed.chunks(renamed.len().max(1))).chain(others.chunks(few)) {
        let staged = holders.iter().map(|(holder, containers)| Staged::Holder(holder.clone(), containers.clone()));
        steps.push((Step::default(), staged.collect()));
    }
    let (first, mut acls) = (steps.len(), final_acls(&plan.nodes));
    for changes in plan.nodes.chunks(size) {
        let ids = changes.iter().filter_map(|change| Some(change.before.as_ref()?.id));
        let staged = ids.filter_map(|id| Some(Staged::Acl(id, acls.get_mut(&id)?.take()?))).collect();
        let nodes = changes.iter().map(|change| without_staged_acl(change, &acls)).collect();
        steps.push((Step { nodes, records: Vec::new() }, staged));
    }
    for (at, records) in (first..).zip(plan.records.chunks(size)) {
        steps.resize_with(steps.len().max(at + 1), Default::default);
        steps[at].0.records = records.to_vec();
    }
    steps
}

/// Makes the planned changes to nodes that others may have changed in other ways since.
pub fn apply_changes(tx: &WriteTx<'_, impl Memory>, changes: &[NodeChange], records: &[AuditRow]) -> Result<()> {
    tx.note_side_effect();
    for change in changes {
        match apply_change(tx, change) {
            Err(error)
                if matches!(
                    error.kind,
                    ErrorKind::NotEmpty | ErrorKind::Stale | ErrorKind::Limit | ErrorKind::Invalid
                ) =>
            {
                let id = change.before.iter().chain(&change.after).map(|node| node.id.0).next().unwrap_or_default();
                log::warn!("a long command leaves object {id} as it is, since somebody else has come between: {error}");
            }
            outcome => outcome?,
        }
    }
    tx.records.borrow_mut().extend_from_slice(records);
    Ok(())
}

/// The ACL that each node is to end with, of those that are there already and get another.
fn final_acls(changes: &[NodeChange]) -> FxHashMap<NodeId, Option<Acl>> {
    let (mut acls, mut new) = (FxHashMap::default(), rustc_hash::FxHashSet::default());
    for change in changes {
        match (&change.before, &change.after) {
            (None, Some(node)) => drop(new.insert(node.id)),
            (Some(before), Some(after))
                if before.acl != after.acl && before.body == after.body && !new.contains(&after.id) =>
            {
                acls.insert(after.id, Some(after.acl.clone()));
            }
            _ => {}
        }
    }
    acls
}

fn without_staged_acl(change: &NodeChange, acls: &FxHashMap<NodeId, Option<Acl>>) -> NodeChange {
    let bare = |node: &Arc<Node>| match acls.contains_key(&node.id) {
        true => Arc::new(Node { acl: Acl::default(), ..Node::clone(node) }),
        false => Arc::clone(node),
    };
    NodeChange { before: change.before.as_ref().map(bare), after: change.after.as_ref().map(bare) }
}

fn apply_change(tx: &WriteTx<'_, impl Memory>, change: &NodeChange) -> Result<()> {
    let Some(before) = &change.before else {
        let Some(new) = change.after.as_deref() else { return Ok(()) };
        require_live(tx, new.parent)?;
        new.origin().map_or(Ok(()), |origin| tx.find_node(origin)?.map(drop).ok_or_else(Error::stale))?;
        return insert_node(tx, Node { name: unused_name(tx, new.parent, &new.name)?, ..new.clone() }).map(drop);
    };
    let now = tx.find_node(before.id)?.ok_or_else(Error::stale)?;
    let Some(after) = &change.after else { return destroy(tx, &now) };
    if before.is_live() && !after.is_live() && now.is_folder() && !tx.listing(now.id)?.children.is_empty() {
        return Err(Error::not_empty());
    }
    let mut merged = merge(before, after, &now);
    if merged.is_live() && (!now.is_live() || (merged.parent, &merged.name) != (now.parent, &now.name)) {
        require_live(tx, merged.parent)?;
        merged.name = unused_name(tx, merged.parent, &merged.name)?;
    }
    if merged.parent != now.parent {
        relocate(tx, &now, merged.parent, merged.name.clone())?;
    }
    Ok(tx.catalog.put(merged).map(drop)?)
}

/// `now`, with the fields in which `after` differs from `before`. No long change touches a file's content.
fn merge(before: &Node, after: &Node, now: &Node) -> Node {
    let mut merged = now.clone();
    macro_rules! take_if_changed {
        ($($field:ident),*) => { $(if before.$field != after.$field { merged.$field = after.$field.clone(); })* };
    }
    take_if_changed!(parent, name, body, acl, checkout, deleted, modified, changed);
    merged
}

fn require_live(tx: &View<'_>, parent: NodeId) -> Result<()> {
    let is_live = !parent.is_node() || tx.find_node(parent)?.is_some_and(|parent| parent.is_live());
    if is_live { Ok(()) } else { Err(Error::stale()) }
}
