//! What a commit changed.

use std::sync::Arc;

use super::node::Node;

/// What a transaction did to one node. All that caches outside the catalog need to know is in these.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct NodeChange {
    pub before: Option<Arc<Node>>,
    pub after: Option<Arc<Node>>,
}
