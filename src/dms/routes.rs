//! The folders that are no nodes: `/.dms` with its routes, and each document's companion.

use std::sync::Arc;

use super::access::{Object, Rights};
use super::finding::Found;
use super::saving::databases;
use super::transaction::Tx;
use super::{Error, Result, Route, Spot, StorePath, shortcuts};
use crate::acl::Activity;
use crate::catalog::{Name, Node, NodeId, Role};

pub(super) const DMS: &[u8] = b".dms";

impl Tx<'_> {
    /// `/.dms` or one of its three folders. Every user sees them.
    pub fn dms_folder(&self, spot: Spot) -> Result<Found> {
        let held = self.identity.is_known().then_some(Activity::READ).into_iter().collect();
        let rights = Rights { held, unlimited: self.identity.is_administrator, ..Rights::default() };
        Ok(Found { spot, object: Object { node: self.node(NodeId::ROOT)?, route: Route::Direct, rights } })
    }

    /// The folder in which a route begins, with the node that it leads to. `None` if the route leads nowhere.
    pub fn gate(&self, route: Route) -> Result<Option<Found>> {
        let live =
            |id| Ok::<_, Error>(self.find_node(id)?.filter(|node| node.is_live() && node.role == Role::Ordinary));
        let Some(anchor) = route.anchor().map(live).transpose()?.flatten() else { return Ok(None) };
        let start = match (route, anchor.origin()) {
            (Route::Link(_), Some(origin)) => live(origin)?,
            (Route::Grant(_), None) => Some(anchor),
            _ => None,
        };
        let Some(start) = start else { return Ok(None) };
        let mut object = self.object(start, route)?;
        let subject = self.identity.subject.as_deref();
        if matches!(route, Route::Grant(_))
            && !subject.is_some_and(|subject| shortcuts::is_granted(self, subject, &object.node))
        {
            object.rights = Rights { unlimited: object.rights.unlimited, ..Rights::default() };
        }
        Ok(Some(Found { spot: Spot::Gate, object }))
    }

    /// The name under which a route's start shows in its gate. A link's own, so that the origin's stays unknown.
    pub fn gate_name(&self, route: Route) -> Result<Name> {
        Ok(self.node(route.anchor().ok_or_else(Error::stale)?)?.name.clone())
    }

    /// A node that the kernel reached by this route earlier. It has no rights there once the route has ended.
    pub fn object_on_route(&self, node: Arc<Node>, route: Route) -> Result<Object> {
        let Some(anchor) = route.anchor() else { return self.object(node, route) };
        let gate = self.gate(route)?.ok_or_else(Error::stale)?.object;
        let is_below = |above: &Arc<Node>| above.id == gate.node.id || above.parent == anchor.annex();
        if !self.ancestry(&node)?.iter().any(is_below) && !databases::belongs_to(&node, &gate.node) {
            return Err(Error::stale());
        }
        if gate.rights.sees() { self.object(node, route) } else { Ok(Object { node, ..gate }) }
    }

    pub fn virtual_child(&self, folder: &Found, name: &[u8]) -> Result<Option<Found>> {
        let id = || number(name).map(NodeId);
        match folder.spot {
            Spot::Links => id().map_or(Ok(None), |link| self.gate(Route::Link(link))),
            Spot::Granted => id().map_or(Ok(None), |shared| self.gate(Route::Grant(shared))),
            Spot::Shared => shortcuts::find(self, &name.into()),
            Spot::Versions(id) => {
                let number = name.split(|byte| *byte == b'.').next().and_then(number).and_then(|it| it.try_into().ok());
                let Some(number) = number else { return Ok(None) };
                let is_shown = version_name(&self.shown_name(&folder.object)?, number).as_bytes() == name
                    && (self.earlier_version(id, number)?.is_some()
                        || self.shown_versions(&folder.object.node)?.last().is_some_and(|it| it.number == number));
                Ok(is_shown.then(|| folder.at(Spot::Version(id, number))))
            }
            spot => {
                Ok(fixed_children(spot).into_iter().find(|child| child.0.as_bytes() == name).map(|c| folder.at(c.1)))
            }
        }
    }

    /// What a folder without a container lists, but for `/.dms/shared`. Routes are not listed: links lead to them.
    pub fn virtual_names(&self, folder: &Found) -> Result<Vec<Name>> {
        let Spot::Versions(_) = folder.spot else {
            return Ok(fixed_children(folder.spot).into_iter().map(|(name, _)| name.into()).collect());
        };
        let (name, versions) = (self.shown_name(&folder.object)?, self.shown_versions(&folder.object.node)?);
        Ok(versions.iter().map(|version| version_name(&name, version.number)).collect())
    }

    pub fn shortcut_text(&self, node: &Node) -> Vec<u8> {
        let route = if node.origin().is_some() { Route::Link(node.id) } else { Route::Grant(node.id) };
        let path = gate_path(route).join(node.name.as_bytes());
        path.parts().skip(1).fold(b"..".to_vec(), |text, part| [&text, b"/".as_slice(), part].concat())
    }

    pub fn document_link_text(&self, link: &Object) -> Result<Vec<u8>> {
        let depth = self.path_of(link)?.parts().count().saturating_sub(1);
        let target = gate_path(Route::Link(link.node.id)).join(link.node.name.as_bytes());
        Ok(["../".repeat(depth).as_bytes(), &target.as_bytes()[1..]].concat())
    }

    /// The object's name on its route.
    pub fn shown_name(&self, object: &Object) -> Result<Name> {
        if self.is_origin_of(&object.node, object.route)? {
            return self.gate_name(object.route);
        }
        Ok(object.node.name.clone())
    }

    /// The object's path on its route, which tells nothing of where a link's origin lies.
    pub fn path_of(&self, object: &Object) -> Result<StorePath> {
        let Some(anchor) = object.route.anchor() else { return self.true_path(&object.node) };
        let anchor = self.node(anchor)?;
        let mut below = self.ancestry(&object.node)?;
        let mut path = gate_path(object.route);
        match below.iter().position(|node| node.id == anchor.origin().unwrap_or(anchor.id)) {
            Some(start) => {
                below.truncate(start);
                path = path.join(anchor.name.as_bytes());
            }
            None => match databases::split(&object.node.name).filter(|_| object.node.parent.is_node()) {
                Some((_, ending)) => return Ok(path.join(&[anchor.name.as_bytes(), ending].concat())),
                None => below.truncate(1),
            },
        }
        Ok(descend(path, &below))
    }

    /// The node's path on the direct route, whether or not the caller may know it.
    pub fn true_path(&self, node: &Arc<Node>) -> Result<StorePath> {
        let mut ancestry = self.ancestry(node)?;
        match ancestry.last().map(|top| top.parent.annex()).filter(|anchor| anchor.is_node()) {
            Some(anchor) => {
                let is_link = self.find_node(anchor)?.is_some_and(|anchor| anchor.origin().is_some());
                Ok(descend(gate_path(if is_link { Route::Link(anchor) } else { Route::Grant(anchor) }), &ancestry))
            }
            None => {
                ancestry.pop();
                Ok(descend(StorePath::root(), &ancestry))
            }
        }
    }

    /// The path of anything on the drive that is a folder.
    pub fn folder_path(&self, folder: &Found) -> Result<StorePath> {
        let companion =
            || Ok::<_, Error>(StorePath::from([self.path_of(&folder.object)?.as_bytes(), b"@dms"].concat()));
        Ok(match folder.spot {
            Spot::Companion(_) => companion()?,
            Spot::Versions(_) => companion()?.join(b"versions"),
            Spot::Originals(_) => companion()?.join(b"originals"),
            Spot::Gate => gate_path(folder.object.route),
            Spot::Dms => "/.dms".into(),
            Spot::Links => "/.dms/links".into(),
            Spot::Granted => "/.dms/granted".into(),
            Spot::Shared => "/.dms/shared".into(),
            Spot::Node(_) | Spot::Version(..) | Spot::Shortcut(_) | Spot::Trash(..) => self.path_of(&folder.object)?,
        })
    }
}

fn fixed_children(folder: Spot) -> Vec<(&'static str, Spot)> {
    match folder {
        Spot::Dms => vec![("granted", Spot::Granted), ("links", Spot::Links), ("shared", Spot::Shared)],
        Spot::Companion(id) => vec![("originals", Spot::Originals(id)), ("versions", Spot::Versions(id))],
        _ => Vec::new(),
    }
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

fn gate_path(route: Route) -> StorePath {
    match route {
        Route::Direct => StorePath::root(),
        Route::Link(link) => format!("/.dms/links/{}", link.0).into_bytes().into(),
        Route::Grant(shared) => format!("/.dms/granted/{}", shared.0).into_bytes().into(),
    }
}

/// Each number has one spelling, since the kernel allows a folder only one name.
pub(super) fn number(name: &[u8]) -> Option<i64> {
    str::from_utf8(name).ok()?.parse().ok().filter(|number: &i64| number.to_string().as_bytes() == name)
}

fn version_name(document: &Name, number: u32) -> Name {
    let name = document.as_bytes();
    let dot = name.iter().rposition(|byte| *byte == b'.').filter(|dot| *dot > 0 && name.len() - dot < 200);
    [number.to_string().as_bytes(), &name[dot.unwrap_or(name.len())..]].concat().as_slice().into()
}
