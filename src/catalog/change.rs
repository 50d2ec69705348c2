//! What a commit changed.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::holder::Holder;
use super::job::JobId;
use super::node::{Node, NodeId, Stamp, Version};
use crate::acl::{Definition, HolderId};

/// What a transaction did to one node. All that caches outside the catalog need to know is in these.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct NodeChange {
    pub before: Option<Arc<Node>>,
    pub after: Option<Arc<Node>>,
}

/// One thing that a commit changed, with what that replaced. `None` stands for what was not there, or is no more.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Change {
    Node(NodeChange),
    /// An earlier version. The current one is part of its node.
    Version {
        node: NodeId,
        before: Option<Version>,
        after: Option<Version>,
    },
    Metadata {
        node: NodeId,
        key: Vec<u8>,
        before: Option<Vec<u8>>,
        after: Option<Vec<u8>>,
    },
    /// A holder that is removed keeps its row.
    Holder {
        before: Option<Holder>,
        after: Holder,
    },
    Membership {
        holder: HolderId,
        member: HolderId,
        is_added: bool,
    },
    Activity {
        before: Option<Definition>,
        after: Option<Definition>,
    },
    Setting {
        key: String,
        before: Option<String>,
        after: String,
    },
    /// With the word for how a file must be created to match it.
    SidePattern {
        pattern: String,
        before: Option<String>,
        after: Option<String>,
    },
    /// The staged values of this job came into force, or were withdrawn. What they replaced is in later records, as
    /// each is written to its row.
    Staged(JobId),
    /// Damaged rows were mended, which may have changed anything.
    Repair,
}

/// One commit in the feed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ChangeRecord {
    pub number: i64,
    pub made: Stamp,
    pub changes: Vec<Change>,
}

impl Change {
    pub fn of_node(&self) -> Option<&NodeChange> {
        if let Self::Node(change) = self { Some(change) } else { None }
    }

    /// Whether it does not say what it affects, so that no cache can follow it.
    pub fn affects_anything(&self) -> bool {
        matches!(self, Self::Staged(_) | Self::Repair)
    }
}

/// Makes one change of all those to the same node, in the place of the first, and drops those that come to nothing.
pub fn merged(changes: Vec<Change>) -> Vec<Change> {
    let (mut merged, mut places) = (Vec::with_capacity(changes.len()), FxHashMap::default());
    for change in changes {
        let id =
            change.of_node().and_then(|change| change.before.as_ref().or(change.after.as_ref())).map(|node| node.id);
        let place = id.map_or(merged.len(), |id| *places.entry(id).or_insert(merged.len()));
        match (merged.get_mut(place), change) {
            (Some(Change::Node(first)), Change::Node(later)) => first.after = later.after,
            (_, change) => merged.push(change),
        }
    }
    merged.retain(|change| change.of_node().is_none_or(|change| change.before != change.after));
    merged
}
