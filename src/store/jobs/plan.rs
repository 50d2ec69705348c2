//! What a long change is to do, as its run on a snapshot has shown, and whether that still holds.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::acl::HolderId;
use crate::catalog::{self, AuditRow, Change, Holder, JobState, Name, Node, NodeChange, NodeId};
use crate::error::Result;
use crate::policy::View;
use crate::store::observer::Notice;
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// Records of the feed that are read at once.
const PAGE: u32 = 500;

pub struct Plan {
    pub nodes: Vec<NodeChange>,
    /// Each with the holders that directly contain it.
    pub holders: Vec<(Holder, Vec<HolderId>)>,
    pub records: Vec<AuditRow>,
    pub notices: Vec<Notice>,
    /// The snapshot showed an earlier job half done.
    pub has_met_job: bool,
    /// The last record of the feed that is known to leave the plan as it is.
    checked: i64,
    /// The nodes that it changes and the folders above them. Their rights and places decided about it.
    grounds: FxHashSet<NodeId>,
    /// The names that it gives.
    names: FxHashSet<(NodeId, Name)>,
    /// The folders that it deletes.
    emptied: FxHashSet<NodeId>,
}

impl Plan {
    /// Takes what a transaction on a snapshot has done.
    pub fn of(tx: &WriteTx<'_, impl Memory>) -> Result<Self> {
        let (nodes, records) = (tx.changes(), tx.records.take());
        let (mut grounds, mut names, mut emptied) = (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
        let mut waiting: Vec<NodeId> = records.iter().filter_map(|row| row.node).collect();
        for NodeChange { before, after } in &nodes {
            waiting.extend(
                before.iter().chain(after).flat_map(|node| [Some(node.id), Some(node.parent), node.origin()]).flatten(),
            );
            match (before.as_ref().and_then(position), after.as_ref().and_then(position)) {
                (old, Some(new)) if old.as_ref() != Some(&new) => drop(names.insert(new)),
                (Some(_), None) => emptied.extend(before.as_ref().map(|node| node.id)),
                _ => {}
            }
        }
        while let Some(id) = waiting.pop() {
            if id.is_node() && grounds.insert(id) {
                waiting.extend(tx.find_node(id)?.map(|node| node.parent));
            }
        }
        let (holders, notices) = (tx.holders.take(), tx.notices.take());
        let (checked, has_met_job) = (tx.newest_change()?, has_committed_job(tx)?);
        Ok(Self { nodes, holders, records, notices, has_met_job, checked, grounds, names, emptied })
    }

    /// Reads on in the feed. `Some` at its end, or at a change that the plan should have known of: whether it holds.
    pub fn check_a_page(&mut self, view: &View<'_>) -> Result<Option<bool>> {
        let page = catalog::changes_after(view, self.checked, PAGE)?;
        for record in &page {
            if record.changes.iter().any(|change| self.is_upset_by(change)) {
                return Ok(Some(false));
            }
            self.checked = record.number;
        }
        Ok((page.len() < PAGE as usize).then_some(true))
    }

    pub fn still_holds(&mut self, view: &View<'_>) -> Result<bool> {
        loop {
            if let Some(holds) = self.check_a_page(view)? {
                return Ok(holds);
            }
        }
    }

    /// The ACLs of a committed job are in force before the feed has them.
    pub fn holds_beside_job(&self, view: &View<'_>) -> Result<bool> {
        let mut met = FxHashSet::default();
        for NodeChange { before, after } in &self.nodes {
            let is_first = before.iter().chain(after).next().is_some_and(|node| met.insert(node.id));
            if let Some(before) = before.as_ref().filter(|_| is_first)
                && view.find_node(before.id)?.is_none_or(|now| now.acl != before.acl)
            {
                return Ok(false);
            }
        }
        Ok(self.holders.is_empty())
    }

    fn is_upset_by(&self, change: &Change) -> bool {
        match change {
            Change::Node(NodeChange { before, after }) => {
                let standing = |node: &Arc<Node>| (position(node), node.role, node.checkout, node.acl.clone());
                let has_lost_ground = before.as_ref().is_some_and(|before| {
                    self.grounds.contains(&before.id) && after.as_ref().map(standing) != Some(standing(before))
                });
                let arrival = after
                    .as_ref()
                    .and_then(position)
                    .filter(|new| before.as_ref().and_then(position).as_ref() != Some(new));
                has_lost_ground || arrival.is_some_and(|new| self.emptied.contains(&new.0) || self.names.contains(&new))
            }
            Change::Holder { .. }
            | Change::Membership { .. }
            | Change::Activity { .. }
            | Change::Staged(_)
            | Change::Repair => true,
            Change::Version { .. } | Change::Metadata { .. } | Change::Setting { .. } | Change::SidePattern { .. } => {
                false
            }
        }
    }
}

pub fn has_committed_job(view: &View<'_>) -> Result<bool> {
    Ok(catalog::jobs(view)?.iter().any(|job| job.state == JobState::Committed))
}

/// `None` in the trash.
fn position(node: &Arc<Node>) -> Option<(NodeId, Name)> {
    node.is_live().then(|| (node.parent, node.name.clone()))
}
