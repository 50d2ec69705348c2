//! What a backup remembers of the store that it was made from.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::logs::Extent;
use crate::catalog::change::Change;
use crate::catalog::node::{NodeId, Version};
use crate::content::BlobId;

/// The key in `settings` of the random name that a store gets at its first backup.
pub const STORE_ID: &str = "store-id";
/// The key in a backup's `settings`.
pub const BOOKMARK: &str = "backup-of";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bookmark {
    pub(super) store: String,
    pub(super) format: usize,
    pub(super) feed: Extent,
    pub(super) audit: Option<Extent>,
    /// Opening the backup finishes what was under way in the store, which adds to its feed. The records up to this
    /// number are accounted for in the doubts.
    pub(super) settled: i64,
    pub doubts: Doubts,
}

/// What may differ from the store though the store's feed does not say so.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Doubts {
    pub nodes: BTreeSet<NodeId>,
    pub(super) holders: BTreeSet<i64>,
    pub(super) blobs: BTreeSet<BlobId>,
}

impl Doubts {
    pub fn add_version(&mut self, node: NodeId, version: &Version) {
        self.nodes.insert(node);
        self.blobs.insert(version.blob);
    }

    /// Adds the node or holder whose rows a change has touched.
    pub(super) fn add_rows_of(&mut self, change: &Change) {
        match change {
            Change::Node(change) => self.nodes.extend(change.before.iter().chain(&change.after).map(|node| node.id)),
            Change::Version { node, .. } | Change::Metadata { node, .. } => self.nodes.extend([*node]),
            Change::Holder { after, .. } => self.holders.extend([after.id.0]),
            Change::Membership { member, .. } => self.holders.extend([member.0]),
            // Their tables are sent whole.
            Change::Activity { .. } | Change::Setting { .. } | Change::SidePattern { .. } | Change::Staged(_) => {}
            // It makes all rows be sent.
            Change::Repair => {}
        }
    }
}

/// The version that a change has replaced, and the one that it has put in its place.
pub fn versions_in(change: &Change) -> (Option<&Version>, Option<&Version>) {
    match change {
        Change::Node(change) => {
            let [before, after] = [&change.before, &change.after].map(|node| node.as_ref()?.version());
            (before, after)
        }
        Change::Version { before, after, .. } => (before.as_ref(), after.as_ref()),
        _ => (None, None),
    }
}
