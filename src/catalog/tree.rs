//! Finding nodes, and changing them so that the cache follows.

use std::sync::Arc;

use super::cache::Listing;
use super::change::{Change, NodeChange};
use super::entries::replace_entries;
use super::error::{Error, Result};
use super::limits::replace_limits;
use super::name::Name;
use super::node::{Inode, Node, NodeId};
use super::node_rows::{self, select_nodes, write_node, write_staged_acl};
use super::read_tx::ReadTx;
use super::statement::values;
use super::stays::{note_place, remove_stays};
use super::versions::remove_earlier_versions;
use super::write_tx::WriteTx;

/// No real chain of parents is this long, so one that is has a cycle.
const LONGEST_ANCESTRY: usize = 4096;

impl ReadTx<'_> {
    /// A node that must exist, live or in the trash.
    pub fn node(&self, id: NodeId) -> Result<Arc<Node>> {
        self.find_node(id)?.ok_or_else(|| Error::Damaged(format!("node {} is missing", id.0)))
    }

    pub fn find_node(&self, id: NodeId) -> Result<Option<Arc<Node>>> {
        if let Some(changed) = self.overlay().and_then(|overlay| overlay.node(id)) {
            return Ok(changed);
        }
        if let Some(node) = self.cache().nodes.get(&id) {
            return Ok(Some(node));
        }
        Ok(select_nodes(self, "SELECT * FROM nodes WHERE id = ?1", values![id])?.pop())
    }

    pub fn node_by_inode(&self, inode: Inode) -> Result<Option<Arc<Node>>> {
        let likely = self.cache().inodes.get(&inode).unwrap_or(NodeId(inode.0));
        if let Some(node) = self.find_node(likely)?.filter(|node| node.inode == inode) {
            return Ok(Some(node));
        }
        let sql = "SELECT * FROM nodes WHERE serial = ?1 AND serial <> id
                   UNION ALL SELECT * FROM nodes WHERE id = ?1 AND serial = ?1";
        Ok(select_nodes(self, sql, values![inode])?.pop())
    }

    /// The live child of that name.
    pub fn child(&self, parent: NodeId, name: &Name) -> Result<Option<Arc<Node>>> {
        if let Some(id) = self.overlay().and_then(|overlay| overlay.child(parent, name)) {
            return self.find_node(id);
        }
        let key = (parent, name.clone());
        let known = {
            let mut cache = self.cache();
            let listed = cache.listings.get(&parent).map(|listing| listing.children.get(name).copied());
            listed.or_else(|| cache.names.get(&key))
        };
        if let Some(known) = known {
            return known.map(|id| self.node(id)).transpose();
        }
        let sql = "SELECT * FROM nodes WHERE parent = ?1 AND name = ?2 AND deleted_at IS NULL";
        let child = select_nodes(self, sql, values![parent, name])?.pop();
        // A dry run may have moved it.
        let child = child.filter(|child| child.parent == parent && child.name == *name && child.is_live());
        self.cache().names.insert(key, child.as_ref().map(|child| child.id));
        Ok(child)
    }

    pub fn listing(&self, parent: NodeId) -> Result<Arc<Listing>> {
        if let Some(listing) = self.cache().listings.get(&parent) {
            return Ok(listing);
        }
        let mut nodes =
            select_nodes(self, "SELECT * FROM nodes WHERE parent = ?1 AND deleted_at IS NULL", values![parent])?;
        if let Some(overlay) = self.overlay() {
            nodes.retain(|node| overlay.node(node.id).is_none());
            nodes.extend(overlay.children(parent));
        }
        let children = nodes.iter().map(|node| (node.name.clone(), node.id)).collect();
        let particular = nodes.iter().filter(|node| node.is_particular()).count();
        Ok(self.cache().remember_listing(parent, Arc::new(Listing { children, particular, stamp: 0 })))
    }

    /// The live children, by name. A document's children are its further originals.
    pub fn children(&self, parent: NodeId) -> Result<Vec<Arc<Node>>> {
        let mut children =
            self.listing(parent)?.children.values().map(|id| self.node(*id)).collect::<Result<Vec<_>>>()?;
        children.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        Ok(children)
    }

    pub fn trashed_children(&self, parent: NodeId) -> Result<Vec<Arc<Node>>> {
        select_nodes(self, "SELECT * FROM nodes WHERE parent = ?1 AND deleted_at IS NOT NULL", values![parent])
    }

    pub fn links_to(&self, origin: NodeId) -> Result<Vec<Arc<Node>>> {
        select_nodes(self, "SELECT * FROM nodes WHERE origin = ?1", values![origin])
    }

    pub fn nodes_being_written(&self) -> Result<Vec<Arc<Node>>> {
        select_nodes(self, "SELECT * FROM nodes WHERE writing <> 0", values![])
    }

    /// The node, its parent and so on, up to the top or to a node that lies in an annex.
    pub fn ancestry(&self, node: &Arc<Node>) -> Result<Vec<Arc<Node>>> {
        let mut ancestry = Vec::with_capacity(8);
        ancestry.push(Arc::clone(node));
        while let Some(parent) = ancestry.last().map(|node| node.parent).filter(|parent| parent.is_node()) {
            if ancestry.len() > LONGEST_ANCESTRY {
                return Err(Error::Damaged(format!("node {} lies inside itself", parent.0)));
            }
            ancestry.push(self.node(parent)?);
        }
        Ok(ancestry)
    }
}

impl WriteTx<'_> {
    /// Adds a node with a new id. The caller has seen to it that its name is free.
    pub fn insert(&self, node: Node) -> Result<Arc<Node>> {
        if node.is_folder() {
            self.cache().remember_listing(node.id, Arc::default());
            self.cache().remember_restricted(node.id, Arc::default());
        }
        self.store(None, node)
    }

    /// Replaces the node of the same id, with its ACL. The caller has seen to it that a new name is free.
    pub fn put(&self, node: Node) -> Result<Arc<Node>> {
        self.store(Some(self.node(node.id)?), node)
    }

    /// Changes a node, starting from its newest state.
    pub fn update(&self, id: NodeId, edit: impl FnOnce(&mut Node)) -> Result<Arc<Node>> {
        let before = self.node(id)?;
        let mut node = Node::clone(&before);
        edit(&mut node);
        self.store(Some(before), node)
    }

    /// Removes a node for good, with its entries, metadata and the rows of its versions, but not its children.
    pub fn remove(&self, id: NodeId) -> Result<()> {
        let node = self.node(id)?;
        write_staged_acl(self, id)?;
        replace_entries(self, id, &node.acl.entries, &[])?;
        replace_limits(self, id, &node.acl.limits, &[])?;
        if node.has_metadata {
            let sql = "SELECT key, value FROM metadata WHERE node = ?1 ORDER BY key";
            for (key, value) in self.rows(sql, values![id], |row| Ok((row.get(0)?, row.get(1)?)))? {
                self.announce(Change::Metadata { node: id, key, before: Some(value), after: None });
            }
            self.execute("DELETE FROM metadata WHERE node = ?1", values![id])?;
        }
        if node.version().is_some_and(|version| version.number > 1) {
            remove_earlier_versions(self, id)?;
        }
        remove_stays(self, &node);
        self.defer_change(node_rows::remove(id));
        self.follow(NodeChange { before: Some(node), after: None });
        Ok(())
    }

    fn store(&self, before: Option<Arc<Node>>, mut node: Node) -> Result<Arc<Node>> {
        note_place(self, before.as_deref(), &mut node);
        if before.is_some() {
            write_staged_acl(self, node.id)?;
        }
        write_node(self, before.as_deref(), &node)?;
        let node = Arc::new(node);
        self.follow(NodeChange { before, after: Some(Arc::clone(&node)) });
        Ok(node)
    }
}
