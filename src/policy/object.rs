//! A node as the caller has reached it, with their rights on it.

use std::sync::Arc;

use super::location::{Location, Route, Target};
use crate::acl::{Activity, ActivitySet, Scope};
use crate::catalog::{Node, NodeId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rights {
    /// By the ACLs, with the included activities spelled out.
    pub held: ActivitySet,
    /// By the ACLs, may change this object's ACL and grant rights on it. Admin is not enough: through a link it
    /// gives no control over the origin, and by an own ACL none at all. Over a link, the origin's Admins have it.
    pub controls: bool,
    /// The rights come from a link's own ACL.
    pub lent: bool,
    /// No ACL stops a store administrator.
    pub unlimited: bool,
}

impl Rights {
    pub fn has(&self, activity: Activity) -> bool {
        self.unlimited || self.held.contains(activity)
    }

    pub fn sees(&self) -> bool {
        self.has(Activity::READ)
    }

    pub fn has_control(&self) -> bool {
        self.unlimited || self.controls
    }
}

/// A node as the caller has reached it.
#[derive(Clone, Debug)]
pub struct Object {
    pub node: Arc<Node>,
    pub route: Route,
    pub rights: Rights,
}

impl Object {
    /// For a record, or for the store's own work, neither of which looks at rights.
    pub fn direct(node: Arc<Node>) -> Self {
        Self { node, route: Route::Direct, rights: Rights::default() }
    }

    /// Another node on the same route, to be named in a record.
    pub fn beside(&self, node: Arc<Node>) -> Self {
        Self { node, route: self.route, rights: Rights::default() }
    }
}

pub fn scope(node: &Node) -> Scope {
    if node.is_folder() { Scope::Folder } else { Scope::Document }
}

/// Something on the drive.
#[derive(Clone, Debug)]
pub struct Found {
    pub target: Target,
    /// The node there. For a target that is no node: the one whose Read it needs.
    pub object: Object,
}

impl Found {
    pub fn node(object: Object) -> Self {
        Self { target: Target::Node(object.node.inode), object }
    }

    pub fn location(&self) -> Location {
        Location { route: self.object.route, target: self.target }
    }

    pub fn is_node(&self) -> bool {
        matches!(self.target, Target::Node(_))
    }

    pub fn is_folder(&self) -> bool {
        match self.target {
            Target::Node(_) | Target::Past(_) => self.object.node.is_folder(),
            target => !matches!(target, Target::Version(..) | Target::Shortcut(_)),
        }
    }

    /// The parent of the nodes that show in this folder, if any do.
    pub fn container(&self) -> Option<NodeId> {
        match self.target {
            Target::Node(_) => self.object.node.is_folder().then_some(self.object.node.id),
            Target::Originals(document) => Some(document),
            Target::RouteRoot => self.object.route.anchor().map(NodeId::annex),
            _ => None,
        }
    }

    pub fn at(&self, target: Target) -> Self {
        Self { target, object: self.object.clone() }
    }
}
