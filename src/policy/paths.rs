//! The paths at which a node shows.

use std::sync::Arc;

use super::access::is_origin_of;
use super::database_files::split_database_file;
use super::limits;
use super::location::{Past, Route, Target};
use super::object::{Found, Object};
use super::path::StorePath;
use super::routes::route_root;
use super::view::View;
use crate::catalog::{self, Name, Node, NodeId};
use crate::error::{Error, Result};

/// The name under which a route's start shows in its root. A link's own, so that the origin's stays unknown.
pub fn route_root_name(view: &View<'_>, route: Route) -> Result<Name> {
    Ok(view.node(route.anchor().ok_or_else(Error::stale)?)?.name.clone())
}

/// The object's name on its route.
pub fn shown_name(view: &View<'_>, object: &Object) -> Result<Name> {
    if is_origin_of(view, &object.node, object.route)? {
        return route_root_name(view, object.route);
    }
    Ok(object.node.name.clone())
}

/// The object's path on its route, which tells nothing of where a link's origin lies.
pub fn path_of(view: &View<'_>, object: &Object) -> Result<StorePath> {
    let Some(anchor) = object.route.anchor() else { return true_path(view, &object.node) };
    let anchor = view.node(anchor)?;
    let mut below = view.ancestry(&object.node)?;
    let mut path = route_root_path(object.route);
    match below.iter().position(|node| node.id == anchor.origin().unwrap_or(anchor.id)) {
        Some(start) => {
            below.truncate(start);
            path = path.join(anchor.name.as_bytes());
        }
        None => match split_database_file(&object.node.name).filter(|_| object.node.parent.is_node()) {
            Some((_, ending)) => return Ok(path.join(&[anchor.name.as_bytes(), ending].concat())),
            None => below.truncate(1),
        },
    }
    Ok(descend(path, &below))
}

/// The node's path on the direct route, whether or not the caller may know it.
pub fn true_path(view: &View<'_>, node: &Arc<Node>) -> Result<StorePath> {
    let mut ancestry = view.ancestry(node)?;
    match ancestry.last().map(|top| top.parent.annex()).filter(|anchor| anchor.is_node()) {
        Some(anchor) => {
            let is_link = view.find_node(anchor)?.is_some_and(|anchor| anchor.origin().is_some());
            Ok(descend(route_root_path(if is_link { Route::Link(anchor) } else { Route::Grant(anchor) }), &ancestry))
        }
        None => {
            ancestry.pop();
            Ok(descend(StorePath::root(), &ancestry))
        }
    }
}

/// The path of anything on the drive that is a folder.
pub fn folder_path(view: &View<'_>, folder: &Found) -> Result<StorePath> {
    let companion = || Ok::<_, Error>(StorePath::from([path_of(view, &folder.object)?.as_bytes(), b"@dms"].concat()));
    Ok(match folder.target {
        Target::Companion(_) => companion()?,
        Target::Versions(_) => companion()?.join(b"versions"),
        Target::Originals(_) => companion()?.join(b"originals"),
        Target::RouteRoot => route_root_path(folder.object.route),
        Target::Dms => "/.dms".into(),
        Target::At => "/.dms/at".into(),
        Target::Past(past) => past_path(view, past)?,
        Target::Links => "/.dms/links".into(),
        Target::Granted => "/.dms/granted".into(),
        Target::Shared => "/.dms/shared".into(),
        Target::Node(_) | Target::Version(..) | Target::Shortcut(_) | Target::Trash(..) => {
            path_of(view, &folder.object)?
        }
    })
}

/// Continues a path by nodes that are given innermost first.
fn descend(mut path: StorePath, nodes: &[Arc<Node>]) -> StorePath {
    let mut in_document = false;
    for node in nodes.iter().rev() {
        if in_document {
            path = [path.as_bytes(), b"@dms/originals"].concat().into();
        }
        path = path.join(node.name.as_bytes());
        in_document = !node.is_folder();
    }
    path
}

fn route_root_path(route: Route) -> StorePath {
    match route {
        Route::Direct => StorePath::root(),
        Route::Link(link) => format!("/.dms/links/{}", link.0).into_bytes().into(),
        Route::Grant(shared) => format!("/.dms/granted/{}", shared.0).into_bytes().into(),
    }
}

pub fn shortcut_text(node: &Node) -> Vec<u8> {
    let route = if node.origin().is_some() { Route::Link(node.id) } else { Route::Grant(node.id) };
    let path = route_root_path(route).join(node.name.as_bytes());
    path.parts().skip(1).fold(b"..".to_vec(), |text, part| [&text, b"/".as_slice(), part].concat())
}

pub fn document_link_text(view: &View<'_>, link: &Object) -> Result<Vec<u8>> {
    let depth = path_of(view, link)?.parts().count().saturating_sub(1);
    let target = route_root_path(Route::Link(link.node.id)).join(link.node.name.as_bytes());
    Ok(["../".repeat(depth).as_bytes(), &target.as_bytes()[1..]].concat())
}

/// Stands in a path for the folders that the caller may not see.
const VEIL: &[u8] = b"...";

/// The node's path, with all that lies above a hidden folder left out.
pub fn veiled_path(view: &View<'_>, node: &Arc<Node>) -> Result<StorePath> {
    let (path, ancestry) = (true_path(view, node)?, view.ancestry(node)?);
    for above in ancestry.iter().skip(1).filter(|above| above.id != NodeId::ROOT) {
        if !view.rights_of(&view.identity, above, Route::Direct)?.sees() {
            let below = path.parts().skip(true_path(view, above)?.parts().count());
            return Ok(below.fold(StorePath::root().join(VEIL), StorePath::join));
        }
    }
    Ok(path)
}

/// A path to the node of which the caller sees every part. One who came by a link learns nothing outside of it.
pub fn known_path(view: &View<'_>, route: Route, node: &Arc<Node>) -> Result<Option<StorePath>> {
    let basis = if matches!(route, Route::Link(_)) { route } else { Route::Direct };
    let mut visible = Vec::new();
    for above in view.ancestry(node)? {
        let above = view.object(above, basis)?;
        if !above.rights.sees() {
            break;
        }
        if is_origin_of(view, &above.node, basis)? || (basis == Route::Direct && above.node.id == NodeId::ROOT) {
            return path_on(view, basis, node).map(Some);
        }
        visible.push(above.node.id);
    }
    for shared in visible.into_iter().rev().map(Route::Grant).filter(|_| basis == Route::Direct) {
        if route_root(view, shared)?.is_some_and(|root| root.object.rights.sees()) {
            return path_on(view, shared, node).map(Some);
        }
    }
    let is_answerable = node.origin().is_some() && view.object(Arc::clone(node), Route::Direct)?.rights.has_control();
    Ok(is_answerable.then(|| link_by_id(node.id)))
}

/// What messages call an object that the caller has reached.
pub fn label_of(view: &View<'_>, object: &Object) -> Result<StorePath> {
    match object.node.origin() {
        // A link can be reached by its id, which tells nothing of the folder that it lies in.
        Some(_) => Ok(known_path(view, object.route, &object.node)?.unwrap_or_else(|| link_by_id(object.node.id))),
        None => path_of(view, object),
    }
}

fn path_on(view: &View<'_>, route: Route, node: &Arc<Node>) -> Result<StorePath> {
    path_of(view, &view.object(Arc::clone(node), route)?)
}

fn link_by_id(link: NodeId) -> StorePath {
    format!("/.dms/links/{}", link.0).into_bytes().into()
}

fn past_path(view: &View<'_>, Past { moment, mut node, .. }: Past) -> Result<StorePath> {
    let mut names = Vec::new();
    while node != NodeId::ROOT && names.len() <= limits::DEPTH {
        let (parent, name) = catalog::place_at(view, &*view.node(node)?, moment)?.ok_or_else(Error::stale)?;
        names.push(name);
        node = parent;
    }
    let top = StorePath::from("/.dms/at").join(moment.to_string().as_bytes());
    Ok(names.iter().rev().fold(top, |path, name| path.join(name.as_bytes())))
}
