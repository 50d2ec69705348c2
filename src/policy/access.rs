//! What somebody may do to a node on a route: which ACLs the rule is given, and what stands beside the rule.

use std::iter;
use std::sync::Arc;

use super::caller::Identity;
use super::location::Route;
use super::object::{Object, Rights, scope};
use super::view::View;
use crate::acl::{self, Activity, ActivitySet, Scope, Subject};
use crate::catalog::{self, Body, Node, Role};
use crate::error::Result;

/// Where the rights on a node come from.
pub enum Basis {
    /// The ACLs of this node and its ancestors.
    Tree(Arc<Node>),
    /// The ACLs of these nodes, nearest first. The last is a link, whose own ACL stands in for its origin's.
    Lent(Vec<Arc<Node>>, Scope),
    /// No ACL: the node is its creator's alone.
    Private,
    /// No ACL: the node lies outside of the link.
    Outside,
}

pub fn basis_of(view: &View<'_>, node: &Arc<Node>, route: Route) -> Result<Basis> {
    match (node.role, &node.body) {
        (Role::Side(None), _) => Ok(Basis::Private),
        (Role::Side(Some(document)), _) => match view.find_node(document)? {
            Some(document) if !document.is_side_file() => basis_of(view, &document, route),
            _ => Ok(Basis::Private),
        },
        (Role::Original, _) => basis_on_route(view, &view.node(node.parent)?, route),
        (Role::Ordinary, Body::Link(origin)) => Ok(match view.find_node(*origin)? {
            Some(origin) if !node.has_own_acl() => Basis::Tree(origin),
            Some(origin) => Basis::Lent(vec![Arc::clone(node)], scope(&origin)),
            None => Basis::Private,
        }),
        (Role::Ordinary, _) => basis_on_route(view, node, route),
    }
}

/// What a document link leads to. `None` for any other node, and if the origin is gone.
pub fn find_origin(view: &View<'_>, node: &Node) -> Result<Option<Arc<Node>>> {
    Ok(node.origin().map(|origin| view.find_node(origin)).transpose()?.flatten())
}

/// Whether the route is a link's and begins at this node.
pub fn is_origin_of(view: &View<'_>, node: &Node, route: Route) -> Result<bool> {
    let Route::Link(link) = route else { return Ok(false) };
    Ok(view.node(link)?.origin() == Some(node.id))
}

fn basis_on_route(view: &View<'_>, node: &Arc<Node>, route: Route) -> Result<Basis> {
    let link = if let Route::Link(link) = route { Some(view.node(link)?) } else { None };
    let Some(link) = link.filter(|link| link.has_own_acl()) else { return Ok(Basis::Tree(Arc::clone(node))) };
    let mut chain = view.ancestry(node)?;
    let Some(origin) = chain.iter().position(|node| Some(node.id) == link.origin()) else {
        return Ok(Basis::Outside);
    };
    chain.truncate(origin);
    chain.push(link);
    Ok(Basis::Lent(chain, scope(node)))
}

fn held_in_tree(view: &View<'_>, subject: &Subject, node: &Node) -> Result<ActivitySet> {
    let inherited = node.parent.is_node().then(|| catalog::inherited(view, subject, node.parent)).transpose()?;
    let adds_nothing = node.acl.inherits
        && node.acl.limits.is_empty()
        && !node.acl.entries.iter().any(|entry| subject.is_in(entry.holder));
    let granted =
        inherited.as_ref().and_then(|inherited| inherited.granted).filter(|_| adds_nothing).unwrap_or_else(|| {
            let above = inherited.iter().flat_map(|inherited| &inherited.acls);
            acl::granted_within_limits(subject, iter::once(&node.acl).chain(above), view.now, &view.activities)
        });
    Ok(view.activities.held_on(granted, scope(node)))
}

impl View<'_> {
    /// The node with the caller's rights on it, which may be none.
    pub fn object(&self, node: Arc<Node>, route: Route) -> Result<Object> {
        Ok(Object { rights: self.rights_of(&self.identity, &node, route)?, node, route })
    }

    pub fn rights_of(&self, identity: &Identity, node: &Arc<Node>, route: Route) -> Result<Rights> {
        let mut rights = Rights { unlimited: identity.is_administrator, ..Rights::default() };
        let Some(subject) = &identity.subject else { return Ok(rights) };
        rights.held = match basis_of(self, node, route)? {
            Basis::Tree(node) => held_in_tree(self, subject, &node)?,
            Basis::Lent(chain, kind) => {
                rights.lent = true;
                let acls = chain.iter().map(|node| &node.acl);
                self.activities.held_on(acl::granted_within_limits(subject, acls, self.now, &self.activities), kind)
            }
            Basis::Private if node.creator == identity.actor => self.activities.spelled_out(Activity::WRITE.into()),
            Basis::Private | Basis::Outside => ActivitySet::EMPTY,
        };
        if let Some(origin) = node.origin() {
            let on_origin = self.find_node(origin)?.map(|origin| held_in_tree(self, subject, &origin)).transpose()?;
            rights.controls = on_origin.is_some_and(|held| held.contains(Activity::ADMIN));
            if rights.controls {
                rights.held |= Activity::READ;
            }
        } else if rights.held.contains(Activity::ADMIN) && !rights.lent && node.role == Role::Ordinary {
            rights.controls = !is_origin_of(self, node, route)?;
        }
        Ok(rights)
    }
}

pub fn document_of(view: &View<'_>, node: &std::sync::Arc<Node>) -> Result<Option<std::sync::Arc<Node>>> {
    Ok(match node.role {
        Role::Ordinary => Some(node.clone()),
        Role::Original => Some(view.node(node.parent)?),
        Role::Side(_) => None,
    })
}

/// Whether all who can see the node's folder can see the node, whatever the time and whoever is a member of
/// what. Only then may a cache that serves every user alike remember it.
pub fn is_seen_with_its_folder(view: &View<'_>, node: &Node) -> Result<bool> {
    Ok(node.parent.is_node() && !node.is_particular() && !view.node(node.parent)?.has_particular_children())
}

pub fn visible_among(view: &View<'_>, nodes: impl IntoIterator<Item = Arc<Node>>) -> Result<Vec<Object>> {
    let objects = nodes.into_iter().map(|node| view.object(node, Route::Direct));
    objects.filter(|object| !object.as_ref().is_ok_and(|object| !object.rights.sees())).collect()
}

/// False for a link whose origin has been deleted.
pub fn leads_somewhere(view: &View<'_>, node: &Node) -> Result<bool> {
    node.origin().map_or(Ok(true), |origin| Ok(view.find_node(origin)?.is_some_and(|origin| origin.is_live())))
}
