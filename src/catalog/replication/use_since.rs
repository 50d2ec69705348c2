//! Telling what a mounted backup does by itself from a person's work in it, which an update would destroy.

use crate::catalog::change::{Change, NodeChange};
use crate::catalog::node::{Body, Node, Version, Writing};

/// Whether a change only seals, finishes or prunes.
pub fn is_upkeep(change: &Change) -> bool {
    match change {
        Change::Node(NodeChange { before: Some(before), after: Some(after) }) => {
            after.writing == Writing::No
                && (before.writing != Writing::No || before.is_provisional || essence(before) == essence(after))
        }
        Change::Node(NodeChange { after, .. }) => after.is_none(),
        Change::Version { before, .. } => before.is_some(),
        Change::Metadata { after, .. } => after.is_none(),
        _ => false,
    }
}

fn essence(node: &Node) -> Node {
    let mut node = Node { accessed: node.modified, ..node.clone() };
    if let Body::File(version) = node.body {
        node.body = Body::File(Version { checksum: None, size: 0, ..version });
    }
    node
}
