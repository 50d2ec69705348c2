//! A user, group, organisation or role, as the catalog keeps it.

use super::node::NodeId;
use crate::acl::{HolderId, HolderName};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Holder {
    pub id: HolderId,
    pub name: HolderName,
    pub uid: Option<u32>,
    /// A user's personal folder.
    pub personal: Option<NodeId>,
    pub removed: bool,
    /// The source that a sync follows for this holder, and the id that it has there.
    pub source: Option<String>,
    pub source_id: Option<String>,
}
