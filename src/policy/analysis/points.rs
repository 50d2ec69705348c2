//! The points at which rights can differ from those just above: nodes with entries or limits, directly and through
//! each link with an own ACL. Questions about a whole tree look at these alone, so their cost does not grow with its
//! documents.

use std::collections::BTreeSet;
use std::iter;
use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::FxHashMap;

use crate::acl::{self, Acl, Activities, ActivitySet, Entry, Scope, Subject};
use crate::catalog::{self, Node, NodeId, Role};
use crate::error::Result;
use crate::policy::access::{Basis, basis_of};
use crate::policy::location::Route;
use crate::policy::object::{Object, scope};
use crate::policy::path::StorePath;
use crate::policy::paths::known_path;
use crate::policy::view::View;

#[derive(Clone)]
pub struct Point {
    pub node: Arc<Node>,
    /// The link to a folder above the node, where the point lies on that link's route.
    pub through: Option<Arc<Node>>,
}

impl Point {
    pub fn direct(node: Arc<Node>) -> Self {
        Self { node, through: None }
    }

    pub fn route(&self) -> Route {
        self.through.as_ref().map_or(Route::Direct, |link| Route::Link(link.id))
    }

    pub fn is_by_link(&self) -> bool {
        self.through.is_some() || self.node.origin().is_some()
    }
}

/// The nodes whose ACLs the rule is given for one object, nearest first. It needs no transaction.
pub struct Chain {
    pub nodes: Vec<Arc<Node>>,
    pub scope: Scope,
    /// The last node is a link with an own ACL.
    pub lent: bool,
    /// On a link's route: the level at which it begins.
    pub start: Option<usize>,
    activities: Arc<Activities>,
}

impl Chain {
    /// For the same object, once it no longer exists.
    pub fn emptied(&self) -> Self {
        Self { nodes: Vec::new(), lent: false, start: None, activities: Arc::clone(&self.activities), ..*self }
    }

    pub fn acls(&self) -> impl Iterator<Item = &Acl> + Clone {
        self.nodes.iter().map(|node| &node.acl)
    }

    /// The entries on the object itself.
    pub fn local(&self) -> &[Entry] {
        self.acls().next().map_or(&[], |acl| &acl.entries)
    }

    pub fn granted(&self, subject: &Subject, now: Timestamp) -> ActivitySet {
        self.apply(subject, self.acls(), now)
    }

    /// What is granted on a child that has no entries.
    pub fn granted_below(&self, subject: &Subject, now: Timestamp) -> ActivitySet {
        self.apply(subject, iter::once(&Acl::default()).chain(self.acls()), now)
    }

    /// What would be granted if the object had no entries and inherited.
    pub fn granted_from_above(&self, subject: &Subject, now: Timestamp) -> ActivitySet {
        self.apply(subject, iter::once(&Acl::default()).chain(self.acls().skip(1)), now)
    }

    /// Entries below a linked folder count only for those whom the link lets in.
    pub fn admits(&self, subject: &Subject, now: Timestamp) -> bool {
        self.start.is_none_or(|start| !acl::granted(subject, self.acls().skip(start), now).is_empty())
    }

    fn apply<'a>(&self, subject: &Subject, acls: impl Iterator<Item = &'a Acl> + Clone, now: Timestamp) -> ActivitySet {
        if !self.admits(subject, now) {
            return ActivitySet::EMPTY;
        }
        acl::granted_within_limits(subject, acls, now, &self.activities)
    }
}

pub fn chain_of(view: &View<'_>, node: &Arc<Node>, route: Route) -> Result<Chain> {
    let (nodes, scope, lent) = match basis_of(view, node, route)? {
        Basis::Tree(node) => (view.ancestry(&node)?, scope(&node), false),
        Basis::Lent(nodes, scope) => (nodes, scope, true),
        Basis::Private | Basis::Outside => (Vec::new(), scope(node), false),
    };
    let origin = if let Route::Link(link) = route { view.node(link)?.origin() } else { None };
    let start = if lent { nodes.len().checked_sub(1) } else { nodes.iter().position(|node| Some(node.id) == origin) };
    Ok(Chain { nodes, scope, lent, start, activities: Arc::clone(&view.activities) })
}

/// The points of the store, or those that the ACLs of `focus` have a bearing on. A node in `focus` is a point.
pub fn find_points(view: &View<'_>, focus: Option<&BTreeSet<NodeId>>) -> Result<Vec<Point>> {
    let mut ids = BTreeSet::from_iter(catalog::nodes_with_entries(view)?);
    ids.extend(catalog::nodes_with_limits(view)?);
    ids.extend(focus.into_iter().flatten());
    let in_focus = |nodes: &[Arc<Node>]| focus.is_none_or(|ids| nodes.iter().any(|node| ids.contains(&node.id)));
    let (mut points, mut others) = (Vec::new(), Vec::new());
    let mut links = FxHashMap::<NodeId, Vec<Arc<Node>>>::default();
    for id in ids {
        let node = view.node(id)?;
        if !node.is_live() || node.role != Role::Ordinary {
            continue;
        }
        let Some(origin) = node.origin() else {
            others.push(node);
            continue;
        };
        let Some(origin) = view.find_node(origin)?.filter(|origin| origin.is_live()) else { continue };
        if in_focus(std::slice::from_ref(&node)) || in_focus(&view.ancestry(&origin)?) {
            points.push(Point::direct(Arc::clone(&node)));
        }
        links.entry(origin.id).or_default().push(node);
    }
    for node in others {
        let ancestry = view.ancestry(&node)?;
        let is_in_focus = in_focus(&ancestry);
        for link in ancestry.iter().skip(1).filter_map(|above| links.get(&above.id)).flatten() {
            if is_in_focus || in_focus(std::slice::from_ref(link)) {
                points.push(Point { node: Arc::clone(&node), through: Some(Arc::clone(link)) });
            }
        }
        points.extend(is_in_focus.then(|| Point::direct(node)));
    }
    Ok(points)
}

/// The point's path, if the caller may know it and may ask about other people's rights there.
pub fn administered_path(view: &View<'_>, route: Route, point: &Point) -> Result<Option<StorePath>> {
    let administered = |node: &Arc<Node>| match view.rights_of(&view.identity, node, Route::Direct)?.has_control() {
        true => known_path(view, route, node),
        false => Ok(None),
    };
    let path = administered(&point.node)?;
    let Some(link) = &point.through else { return Ok(path) };
    let Some(mut path) = path.and(administered(link)?) else { return Ok(None) };
    let ancestry = view.ancestry(&point.node)?;
    let below: Vec<_> = ancestry.iter().take_while(|node| Some(node.id) != link.origin()).collect();
    for node in below.into_iter().rev() {
        if !view.rights_of(&view.identity, node, Route::Direct)?.sees() {
            return Ok(None);
        }
        path = path.join(node.name.as_bytes());
    }
    Ok(Some(path))
}

/// Those of the nodes that lie below `top`, and that the caller can name.
pub fn visible_below(view: &View<'_>, top: &Object, ids: BTreeSet<NodeId>) -> Result<Vec<Object>> {
    let mut objects = Vec::new();
    for id in ids {
        let node = view.node(id)?;
        if !node.is_live() || node.role != Role::Ordinary {
            continue;
        }
        let ancestry = view.ancestry(&node)?;
        let Some(depth @ 1..) = ancestry.iter().position(|above| above.id == top.node.id) else { continue };
        let way = ancestry.into_iter().take(depth).map(|node| view.object(node, top.route));
        let way = way.collect::<Result<Vec<_>>>()?;
        if way.iter().all(|object| object.rights.sees()) {
            objects.extend(way.into_iter().next());
        }
    }
    Ok(objects)
}
