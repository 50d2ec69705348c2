//! Who gains and who loses what by a change of ACLs, users or membership.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::census::{Census, Person, take_census};
use super::points::{Chain, Point, administered_path, chain_of, find_points};
use crate::acl::{Activities, ActivitySet, HolderId, Scope, Subject};
use crate::catalog::{Node, NodeChange, NodeId};
use crate::error::Result;
use crate::policy::location::Route;
use crate::policy::path::StorePath;
use crate::policy::view::View;

/// By path. It leaves out the places that the caller does not administer.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Impact(pub Vec<Shift>);

/// One difference. Where it merely flows on to an object further down, it is not repeated.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Shift {
    pub path: StorePath,
    pub extent: Extent,
    pub users: Vec<String>,
    pub gains: Vec<String>,
    pub loses: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Extent {
    Here,
    /// A folder's contents, as far as their own entries leave room for it.
    Below,
    /// Here and below.
    Subtree,
}

/// The state before a change.
pub struct Survey {
    census: Census,
    points: Vec<(Point, StorePath, Chain)>,
}

/// The states before and after. Comparing them is the long part, and holds up no other operation.
pub struct Comparison {
    before: Census,
    after: Census,
    sites: Vec<Site>,
    activities: Arc<Activities>,
    now: Timestamp,
}

struct Site {
    path: StorePath,
    before: Chain,
    after: Chain,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Difference {
    gained: u64,
    lost: u64,
}

pub fn survey_access(view: &View<'_>, route: Route, focus: Option<&BTreeSet<NodeId>>) -> Result<Survey> {
    let mut points = Vec::new();
    for point in find_points(view, focus)? {
        if let Some(path) = administered_path(view, route, &point)? {
            let chain = chain_of(view, &point.node, point.route())?;
            points.push((point, path, chain));
        }
    }
    Ok(Survey { census: take_census(view)?, points })
}

pub fn compare(view: &View<'_>, survey: Survey) -> Result<Comparison> {
    let mut sites = Vec::new();
    for (point, path, before) in survey.points {
        let after = match view.find_node(point.node.id)?.filter(|node| node.is_live()) {
            Some(node) => chain_of(view, &node, point.route())?,
            None => before.emptied(),
        };
        sites.push(Site { path, before, after });
    }
    let activities = Arc::clone(&view.activities);
    Ok(Comparison { before: survey.census, after: take_census(view)?, sites, activities, now: view.now })
}

/// Adds the nodes that were no points and have another ACL now, such as a new user's personal folder.
pub fn add_changed_nodes(view: &View<'_>, survey: &mut Survey, changes: &[NodeChange]) -> Result<()> {
    let mut known: BTreeSet<NodeId> = survey.points.iter().map(|(point, ..)| point.node.id).collect();
    let mut earlier = BTreeMap::new();
    for change in changes {
        if let Some(node) = change.before.as_ref().or(change.after.as_ref()) {
            earlier.entry(node.id).or_insert_with(|| change.before.clone());
        }
    }
    for (id, before) in &earlier {
        let Some(node) = view.find_node(*id)?.filter(|node| node.is_live()) else { continue };
        if before.as_ref().is_some_and(|before| before.acl == node.acl) || !known.insert(*id) {
            continue;
        }
        let (mut chain, point) = (chain_of(view, &node, Route::Direct)?, Point::direct(node));
        let as_it_was = |node: Arc<Node>| earlier.get(&node.id).cloned().unwrap_or(Some(node));
        chain.nodes = chain.nodes.into_iter().map(as_it_was).collect::<Option<_>>().unwrap_or_default();
        survey.points.extend(administered_path(view, Route::Direct, &point)?.map(|path| (point, path, chain)));
    }
    Ok(())
}

impl Comparison {
    pub fn impact(mut self) -> Impact {
        self.sites.sort_by(|one, other| one.path.cmp(&other.path));
        let moved = self.moved_users();
        Impact(self.sites.iter().flat_map(|site| self.shifts(site, &moved)).collect())
    }

    /// For each holder, its users, before or after, whose memberships have changed in any way.
    fn moved_users(&self) -> FxHashMap<HolderId, Vec<HolderId>> {
        let holders = |census: &Census, user| {
            census.people.get(user).into_iter().flat_map(|person| person.subject.holders()).collect::<BTreeSet<_>>()
        };
        let mut moved = FxHashMap::<HolderId, Vec<HolderId>>::default();
        for user in self.before.people.keys().chain(self.after.people.keys()).collect::<BTreeSet<_>>() {
            let (before, after) = (holders(&self.before, user), holders(&self.after, user));
            if before != after {
                before.union(&after).for_each(|holder| moved.entry(*holder).or_default().push(*user));
            }
        }
        moved
    }

    fn shifts(&self, site: &Site, moved: &FxHashMap<HolderId, Vec<HolderId>>) -> Vec<Shift> {
        let mut alike = BTreeMap::<(Extent, Difference), Vec<String>>::new();
        for user in self.candidates(site, moved) {
            let (before, after) = (self.before.people.get(&user), self.after.people.get(&user));
            let Some(person) = after.or(before).filter(|person| !person.is_administrator) else { continue };
            for found in self.differences(site, before, after) {
                alike.entry(found).or_default().push(person.name.clone());
            }
        }
        let names = |bits| self.activities.names(ActivitySet::from_bits(bits));
        let shift = |((extent, difference), mut users): ((Extent, Difference), Vec<String>)| {
            users.sort();
            let (gains, loses) = (names(difference.gained), names(difference.lost));
            Shift { path: site.path.clone(), extent, users, gains, loses }
        };
        alike.into_iter().map(shift).collect()
    }

    /// The users for whom the site may have something to add to what flows down to it.
    fn candidates(&self, site: &Site, moved: &FxHashMap<HolderId, Vec<HolderId>>) -> BTreeSet<HolderId> {
        let Site { before, after, .. } = site;
        let shape = |chain: &Chain| (chain.lent, chain.acls().next().map(|acl| acl.inherits));
        let is_limited = before.acls().chain(after.acls()).any(|acl| !acl.limits.is_empty());
        let levels = if shape(before) == shape(after) && !is_limited { 1 } else { usize::MAX };
        // Nothing above inheritance off counts. With it, every user would be a candidate for every personal folder.
        let bearing =
            |chain: &Chain| chain.acls().position(|acl| !acl.inherits).map_or(levels, |last| levels.min(last + 1));
        let acls = before.acls().take(bearing(before)).chain(after.acls().take(bearing(after)));
        let entries = acls.flat_map(|acl| acl.entries.iter().chain(acl.limit_entries()));
        let holders = entries.map(|entry| entry.holder).collect::<BTreeSet<_>>().into_iter();
        if before.acls().eq(after.acls()) {
            return holders.filter_map(|holder| moved.get(&holder)).flatten().copied().collect();
        }
        holders.flat_map(|holder| self.before.within(holder).iter().chain(self.after.within(holder))).copied().collect()
    }

    fn differences(&self, site: &Site, before: Option<&Person>, after: Option<&Person>) -> Vec<(Extent, Difference)> {
        let scope = site.after.scope;
        let compare = |grant: fn(&Chain, &Subject, Timestamp) -> ActivitySet, kind: Option<Scope>| {
            let held = |chain, person: Option<&Person>| {
                let granted = person.map_or(ActivitySet::EMPTY, |person| grant(chain, &person.subject, self.now));
                kind.map_or_else(|| self.activities.spelled_out(granted), |kind| self.activities.held_on(granted, kind))
            };
            let (before, after) = (held(&site.before, before), held(&site.after, after));
            Difference { gained: after.without(before).bits(), lost: before.without(after).bits() }
        };
        let here = compare(Chain::granted, Some(scope));
        let below = (scope == Scope::Folder).then(|| compare(Chain::granted_below, None));
        let merely_flows = site.before.acls().next() == site.after.acls().next()
            && site.before.lent == site.after.lent
            && here == compare(Chain::granted_from_above, Some(scope))
            && below.is_none_or(|below| below == compare(Chain::granted_from_above, None));
        let mut found = match below {
            _ if merely_flows => Vec::new(),
            Some(below) if below == here => vec![(Extent::Subtree, here)],
            Some(below) => vec![(Extent::Here, here), (Extent::Below, below)],
            None => vec![(Extent::Here, here)],
        };
        found.retain(|(_, difference)| *difference != Difference::default());
        found
    }
}
