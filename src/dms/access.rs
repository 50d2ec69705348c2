//! What somebody may do to a node on a route: which ACLs the rule is given, and what stands beside the rule.

use std::iter;
use std::sync::Arc;

use super::caller::Identity;
use super::transaction::Tx;
use super::{Result, Route};
use crate::acl::{self, Activity, ActivitySet, Scope, Subject};
use crate::catalog::{Body, Node, Role};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Rights {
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
pub(super) struct Object {
    pub node: Arc<Node>,
    pub route: Route,
    pub rights: Rights,
}

impl Object {
    /// Another node on the same route, to be named in a record.
    pub fn beside(&self, node: Arc<Node>) -> Self {
        Self { node, route: self.route, rights: Rights::default() }
    }
}

/// Where the rights on a node come from.
pub(super) enum Basis {
    /// The ACLs of this node and its ancestors.
    Tree(Arc<Node>),
    /// The ACLs of these nodes, nearest first. The last is a link, whose own ACL stands in for its origin's.
    Lent(Vec<Arc<Node>>, Scope),
    /// No ACL: the node is its creator's alone.
    Private,
    /// No ACL: the node lies outside of the link.
    Outside,
}

impl Tx<'_> {
    /// The node with the caller's rights on it, which may be none.
    pub fn object(&self, node: Arc<Node>, route: Route) -> Result<Object> {
        Ok(Object { rights: self.rights_of(&self.identity, &node, route)?, node, route })
    }

    pub fn rights_of(&self, identity: &Identity, node: &Arc<Node>, route: Route) -> Result<Rights> {
        let mut rights = Rights { unlimited: identity.is_administrator, ..Rights::default() };
        let Some(subject) = &identity.subject else { return Ok(rights) };
        rights.held = match self.basis(node, route)? {
            Basis::Tree(node) => self.held_in_tree(subject, &node)?,
            Basis::Lent(chain, kind) => {
                rights.lent = true;
                let acls = chain.iter().map(|node| &node.acl);
                self.activities.held_on(acl::granted_within_limits(subject, acls, self.now, &self.activities), kind)
            }
            Basis::Private if node.creator == identity.actor => self.activities.spelled_out(Activity::WRITE.into()),
            Basis::Private | Basis::Outside => ActivitySet::EMPTY,
        };
        if let Some(origin) = node.origin() {
            let on_origin = self.find_node(origin)?.map(|origin| self.held_in_tree(subject, &origin)).transpose()?;
            rights.controls = on_origin.is_some_and(|held| held.contains(Activity::ADMIN));
            if rights.controls {
                rights.held |= Activity::READ;
            }
        } else if rights.held.contains(Activity::ADMIN) && !rights.lent && node.role == Role::Ordinary {
            rights.controls = !self.is_origin_of(node, route)?;
        }
        Ok(rights)
    }

    pub fn basis(&self, node: &Arc<Node>, route: Route) -> Result<Basis> {
        match (node.role, &node.body) {
            (Role::Side(None), _) => Ok(Basis::Private),
            (Role::Side(Some(document)), _) => match self.find_node(document)? {
                Some(document) if !document.is_side_file() => self.basis(&document, route),
                _ => Ok(Basis::Private),
            },
            (Role::Original, _) => self.basis_on_route(&self.node(node.parent)?, route),
            (Role::Ordinary, Body::Link(origin)) => Ok(match self.find_node(*origin)? {
                Some(origin) if !node.has_own_acl() => Basis::Tree(origin),
                Some(origin) => Basis::Lent(vec![Arc::clone(node)], scope(&origin)),
                None => Basis::Private,
            }),
            (Role::Ordinary, _) => self.basis_on_route(node, route),
        }
    }

    /// What a document link leads to. `None` for any other node, and if the origin is gone.
    pub fn find_origin(&self, node: &Node) -> Result<Option<Arc<Node>>> {
        Ok(node.origin().map(|origin| self.find_node(origin)).transpose()?.flatten())
    }

    /// Whether the route is a link's and begins at this node.
    pub fn is_origin_of(&self, node: &Node, route: Route) -> Result<bool> {
        let Route::Link(link) = route else { return Ok(false) };
        Ok(self.node(link)?.origin() == Some(node.id))
    }

    fn basis_on_route(&self, node: &Arc<Node>, route: Route) -> Result<Basis> {
        let link = if let Route::Link(link) = route { Some(self.node(link)?) } else { None };
        let Some(link) = link.filter(|link| link.has_own_acl()) else { return Ok(Basis::Tree(Arc::clone(node))) };
        let mut chain = self.ancestry(node)?;
        let Some(origin) = chain.iter().position(|node| Some(node.id) == link.origin()) else {
            return Ok(Basis::Outside);
        };
        chain.truncate(origin);
        chain.push(link);
        Ok(Basis::Lent(chain, scope(node)))
    }

    fn held_in_tree(&self, subject: &Subject, node: &Node) -> Result<ActivitySet> {
        let inherited = node.parent.is_node().then(|| self.inherited(subject, node.parent)).transpose()?;
        let adds_nothing = node.acl.inherits
            && node.acl.limits.is_empty()
            && !node.acl.entries.iter().any(|entry| subject.is_in(entry.holder));
        let granted =
            inherited.as_ref().and_then(|inherited| inherited.granted).filter(|_| adds_nothing).unwrap_or_else(|| {
                let above = inherited.iter().flat_map(|inherited| &inherited.acls);
                acl::granted_within_limits(subject, iter::once(&node.acl).chain(above), self.now, &self.activities)
            });
        Ok(self.activities.held_on(granted, scope(node)))
    }
}

pub(super) fn scope(node: &Node) -> Scope {
    if node.is_folder() { Scope::Folder } else { Scope::Document }
}
