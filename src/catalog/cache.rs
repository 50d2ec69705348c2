//! What the catalog keeps in memory, and the bounds on it.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::change::{Change, NodeChange};
use super::job::JobId;
use super::name::Name;
use super::node::{Inode, Node, NodeId};
use super::quota::Quota;
use super::recent::Recent;
use crate::acl::{Acl, Activities, ActivitySet, HolderId, Subject};

/// To free more entries than this takes long enough for others to notice.
const FREED_AT_ONCE: usize = 10_000;

/// The live children of one parent.
#[derive(Clone, Debug, Default)]
pub struct Listing {
    /// Users choose these keys, so the hash must be one that they cannot predict.
    pub children: HashMap<Name, NodeId>,
    /// How many of them are [`Node::is_particular`].
    pub particular: usize,
    /// Differs between any two listings that might differ.
    pub stamp: u64,
}

/// The live children that are [`Node::is_restricted`].
pub type Restricted = HashMap<Name, NodeId>;

/// What one user inherits in one folder.
pub struct Inherited {
    /// The ACLs on and above the folder, nearest first, less all that has no bearing on the user.
    pub acls: Vec<Acl>,
    /// What the rule makes of them for a child that adds nothing, unless that depends on the time.
    pub granted: Option<ActivitySet>,
}

#[derive(Default)]
pub struct Cache {
    pub nodes: Recent<NodeId, Arc<Node>, 110_000>,
    pub inodes: Recent<Inode, NodeId, 20_000>,
    /// Answers about folders whose listing is not here, "no such name" among them.
    pub names: Recent<(NodeId, Name), Option<NodeId>, 50_000>,
    pub listings: Recent<NodeId, Arc<Listing>, 150_000>,
    pub restricted: Recent<NodeId, Arc<Restricted>, 50_000>,
    /// What concerns a user of the ACLs on and above a folder.
    pub inherited: Recent<(HolderId, NodeId), Arc<Inherited>, 50_000>,
    pub users: Recent<u32, Option<HolderId>, 20_000>,
    pub subjects: Recent<HolderId, Arc<Subject>, 500_000>,
    pub activities: Option<Arc<Activities>>,
    pub side_patterns: Option<Arc<[(String, String)]>>,
    pub quotas: Option<Arc<[Quota]>>,
    pub deepest: Option<usize>,
    /// Ids that are reserved and not yet used.
    pub ids: Range<i64>,
    pub newest_change: Option<i64>,
    /// The job whose staged values count, if that is known.
    pub job_in_force: Option<Option<JobId>>,
    stamps: u64,
}

impl Cache {
    pub fn clear(&mut self) {
        let old = std::mem::replace(self, Self { stamps: self.stamps, ..Self::default() });
        if old.nodes.count() + old.names.count() + old.inherited.count() + old.subjects.count() > FREED_AT_ONCE {
            // The caller holds the write lock. If no thread can be had, the entries are freed here.
            drop(std::thread::Builder::new().name("free-cache".to_owned()).spawn(move || drop(old)));
        }
    }

    /// Takes back changes that were followed and not committed. They are given oldest first.
    pub fn undo(&mut self, changes: &[NodeChange]) {
        for NodeChange { before, after } in changes.iter().rev() {
            self.follow(after.as_ref(), before.as_ref());
            // Its id may be given out again.
            if let Some(folder) = after.as_ref().filter(|node| before.is_none() && node.is_folder()) {
                self.listings.remove(&folder.id);
                self.restricted.remove(&folder.id);
                self.inherited.clear();
            }
        }
        self.deepest = None;
    }

    /// Takes in what another host has committed.
    pub fn follow_other_host(&mut self, changes: &[Change]) {
        self.deepest = None;
        self.job_in_force.take_if(|job| job.is_some());
        for change in changes {
            match change {
                Change::Node(NodeChange { before, after }) => {
                    // If this is a staged ACL being written, the folder's entries have counted it already.
                    if let Some((before, after)) = before.as_ref().zip(after.as_ref())
                        && self.job_in_force.is_none()
                        && before.acl != after.acl
                    {
                        self.listings.remove(&before.parent);
                        self.restricted.remove(&before.parent);
                    }
                    self.follow(before.as_ref(), after.as_ref());
                }
                Change::Holder { .. }
                | Change::Membership { .. }
                | Change::Activity { .. }
                | Change::Setting { .. }
                | Change::SidePattern { .. } => {
                    self.forget_rules();
                }
                Change::Staged(_) | Change::Repair => self.clear(),
                Change::Version { .. } | Change::Metadata { .. } => {}
            }
        }
    }

    /// To be called with any change to holders, membership, activities or side-file patterns.
    pub fn forget_rules(&mut self) {
        (self.activities, self.side_patterns, self.quotas) = (None, None, None);
        self.users.clear();
        self.subjects.clear();
        self.inherited.clear();
    }

    fn new_stamp(&mut self) -> u64 {
        self.stamps += 1;
        self.stamps
    }

    pub fn remember(&mut self, node: &Arc<Node>) {
        if node.inode.0 != node.id.0 {
            self.inodes.insert(node.inode, node.id);
        }
        self.nodes.insert(node.id, Arc::clone(node));
    }

    pub fn remember_listing(&mut self, parent: NodeId, mut listing: Arc<Listing>) -> Arc<Listing> {
        Arc::make_mut(&mut listing).stamp = self.new_stamp();
        self.listings.insert_weighing(parent, Arc::clone(&listing), listing.children.len() + 2);
        listing
    }

    pub fn follow(&mut self, before: Option<&Arc<Node>>, after: Option<&Arc<Node>>) {
        match (before, after) {
            (_, Some(after)) => self.remember(after),
            (Some(before), None) => drop(self.nodes.remove(&before.id)),
            (None, None) => {}
        }
        if let Some((before, after)) = before.zip(after)
            && before.is_folder()
            && (before.parent != after.parent || before.acl != after.acl)
        {
            self.inherited.clear();
        }
        self.follow_restricted(before, after);
        let listed = |node: &Arc<Node>| (node.parent, node.name.clone(), node.inode, node.is_particular(), node.id);
        let before = before.filter(|node| node.is_live()).map(listed);
        let after = after.filter(|node| node.is_live()).map(listed);
        if before == after {
            return;
        }
        if let Some((parent, name, _, particular, id)) = before {
            // In a change record, the node that takes a name may come before the one that leaves it.
            let successor = self.cached_child(parent, &name).filter(|child| *child != id);
            self.relist(parent, name, successor, -isize::from(particular));
        }
        if let Some((parent, name, _, particular, id)) = after {
            self.relist(parent, name, Some(id), isize::from(particular));
        }
    }

    fn cached_child(&mut self, parent: NodeId, name: &Name) -> Option<NodeId> {
        match self.listings.get(&parent) {
            Some(listing) => listing.children.get(name).copied(),
            None => self.names.get(&(parent, name.clone()))?,
        }
    }

    fn relist(&mut self, parent: NodeId, name: Name, child: Option<NodeId>, particular: isize) {
        let Some(mut shared) = self.listings.remove(&parent) else {
            return self.names.insert((parent, name), child);
        };
        self.names.remove(&(parent, name.clone()));
        let listing = Arc::make_mut(&mut shared);
        listing.particular = listing.particular.saturating_add_signed(particular);
        match child {
            Some(child) => listing.children.insert(name, child),
            None => listing.children.remove(&name),
        };
        self.remember_listing(parent, shared);
    }

    pub fn remember_restricted(&mut self, folder: NodeId, documents: Arc<Restricted>) {
        let weight = documents.len() + 1;
        self.restricted.insert_weighing(folder, documents, weight);
    }

    fn follow_restricted(&mut self, before: Option<&Arc<Node>>, after: Option<&Arc<Node>>) {
        for (node, is_there) in [(before, false), (after, true)] {
            if let Some(node) = node.filter(|node| node.is_live() && node.is_restricted())
                && let Some(mut documents) = self.restricted.remove(&node.parent)
            {
                if is_there {
                    Arc::make_mut(&mut documents).insert(node.name.clone(), node.id);
                } else if documents.get(&node.name) == Some(&node.id) {
                    Arc::make_mut(&mut documents).remove(&node.name);
                }
                self.remember_restricted(node.parent, documents);
            }
        }
    }
}
