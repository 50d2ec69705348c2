//! What a dry run has written. It lies over the rows of a snapshot, and unlike a cache it forgets nothing.

use std::collections::HashMap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::change::NodeChange;
use super::holder::Holder;
use super::name::Name;
use super::node::{Node, NodeId};
use crate::acl::{HolderId, HolderName};

#[derive(Default)]
pub struct Overlay {
    /// `None` for one that was removed.
    nodes: FxHashMap<NodeId, Option<Arc<Node>>>,
    /// The live ones of these nodes, by parent.
    children: FxHashMap<NodeId, HashMap<Name, NodeId>>,
    pub holders: FxHashMap<HolderId, Holder>,
    names: HashMap<HolderName, HolderId>,
    uids: FxHashMap<u32, HolderId>,
    /// All direct containers of each member whose memberships have changed.
    pub containers: FxHashMap<HolderId, Vec<HolderId>>,
    /// How many new ids have been reserved.
    pub ids_used: i64,
}

impl Overlay {
    /// `None` if the dry run has not touched the node.
    pub fn node(&self, id: NodeId) -> Option<Option<Arc<Node>>> {
        self.nodes.get(&id).cloned()
    }

    pub fn child(&self, parent: NodeId, name: &Name) -> Option<NodeId> {
        self.children.get(&parent)?.get(name).copied()
    }

    pub fn children(&self, parent: NodeId) -> impl Iterator<Item = Arc<Node>> {
        self.children.get(&parent).into_iter().flat_map(HashMap::values).filter_map(|id| self.node(*id)?)
    }

    pub fn follow(&mut self, NodeChange { before, after }: &NodeChange) {
        if let Some(node) = before {
            self.nodes.insert(node.id, None);
            if self.child(node.parent, &node.name) == Some(node.id) {
                self.children.entry(node.parent).or_default().remove(&node.name);
            }
        }
        if let Some(node) = after {
            self.nodes.insert(node.id, Some(Arc::clone(node)));
            if node.is_live() {
                self.children.entry(node.parent).or_default().insert(node.name.clone(), node.id);
            }
        }
    }

    pub fn put_holder(&mut self, holder: &Holder) {
        if !holder.removed {
            self.names.insert(holder.name.clone(), holder.id);
            self.uids.extend(holder.uid.map(|uid| (uid, holder.id)));
        }
        self.holders.insert(holder.id, holder.clone());
    }

    /// The last holder that was given this name, which may have another by now.
    pub fn last_named(&self, name: &HolderName) -> Option<Holder> {
        self.holders.get(self.names.get(name)?).cloned()
    }

    /// As [`Self::last_named`].
    pub fn last_with_uid(&self, uid: u32) -> Option<Holder> {
        self.holders.get(self.uids.get(&uid)?).cloned()
    }
}
