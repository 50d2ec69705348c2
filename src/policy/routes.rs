//! Routes: the ways to a node other than from the top, and where they begin.

use std::sync::Arc;

use super::database_files::belongs_to_database;
use super::location::{Route, Target};
use super::object::{Found, Object, Rights};
use super::view::View;
use crate::acl::{Grant, Source, Subject};
use crate::catalog::{Node, NodeId, Role};
use crate::error::{Error, Result};

/// The folder in which a route begins, with the node that it leads to. `None` if the route leads nowhere.
pub fn route_root(view: &View<'_>, route: Route) -> Result<Option<Found>> {
    let live = |id| Ok::<_, Error>(view.find_node(id)?.filter(|node| node.is_live() && node.role == Role::Ordinary));
    let Some(anchor) = route.anchor().map(live).transpose()?.flatten() else { return Ok(None) };
    let is_attached = is_attached(view, &anchor)?;
    let start = match (route, anchor.origin()) {
        (Route::Link(_), Some(origin)) => live(origin)?,
        (Route::Grant(_), None) => Some(anchor),
        _ => None,
    };
    let Some(start) = start.filter(|_| is_attached) else { return Ok(None) };
    let mut object = view.object(start, route)?;
    let subject = view.identity.subject.as_deref();
    if matches!(route, Route::Grant(_)) && !subject.is_some_and(|subject| is_granted(view, subject, &object.node)) {
        object.rights = Rights { unlimited: object.rights.unlimited, ..Rights::default() };
    }
    Ok(Some(Found { target: Target::RouteRoot, object }))
}

/// A node that the kernel reached by this route earlier. It has no rights there once the route has ended.
pub fn object_on_route(view: &View<'_>, node: Arc<Node>, route: Route) -> Result<Object> {
    let Some(anchor) = route.anchor() else { return view.object(node, route) };
    let root = route_root(view, route)?.ok_or_else(Error::stale)?.object;
    let is_below = |above: &Arc<Node>| above.id == root.node.id || above.parent == anchor.annex();
    if !view.ancestry(&node)?.iter().any(is_below) && !belongs_to_database(&node, &root.node) {
        return Err(Error::stale());
    }
    if root.rights.sees() { view.object(node, route) } else { Ok(Object { node, ..root }) }
}

/// Whether somebody set an entry on this very node that grants the subject something now.
pub fn is_granted(view: &View<'_>, subject: &Subject, node: &Node) -> bool {
    node.acl.entries.iter().any(|entry| {
        let grants = entry.source == Source::Set && entry.grant != Grant::NoAuth;
        grants && subject.is_in(entry.holder) && !entry.has_expired(view.now)
    })
}

/// False within a tree that a copy or an import is still building.
pub fn is_attached(view: &View<'_>, node: &Arc<Node>) -> Result<bool> {
    Ok(view.ancestry(node)?.last().is_some_and(|top| top.id == NodeId::ROOT || top.parent != NodeId::NOWHERE))
}
