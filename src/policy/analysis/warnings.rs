//! Entries that do less than they seem to: a NoAuth that leaves somebody in, a grant inside a hidden folder.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use super::census::{Census, Person, census_of, take_census};
use super::points::{Point, administered_path, chain_of, find_points};
use crate::acl::{self, Activity, Effect, Entry, Grant, HolderKind, Reach, Subject};
use crate::catalog;
use crate::error::Result;
use crate::policy::access::find_origin;
use crate::policy::entries::entry_text;
use crate::policy::location::Route;
use crate::policy::object::Object;
use crate::policy::path::StorePath;
use crate::policy::paths::label_of;
use crate::policy::view::View;

const NAMES_SHOWN: usize = 5;
const PLACES_SHOWN: usize = 10;

/// About `entries`, which have just been set on the object at `path`.
pub fn warnings_for(view: &View<'_>, object: &Object, path: &StorePath, entries: &[Entry]) -> Result<Vec<String>> {
    if entries.iter().all(|entry| entry.grant != Grant::NoAuth) && all_see_above(view, object, entries)? {
        return Ok(Vec::new());
    }
    let census = match entries.iter().all(|entry| entry.kind == HolderKind::User) {
        true => census_of(view, entries.iter().map(|entry| entry.holder))?,
        false => take_census(view)?,
    };
    let shuts = |entry: &Entry| entry.grant == Grant::NoAuth;
    let focus = BTreeSet::from([object.node.id]);
    let points = if entries.iter().any(shuts) { find_points(view, Some(&focus))? } else { Vec::new() };
    let mut warnings = Vec::new();
    for entry in entries {
        match shuts(entry) {
            true => warnings.extend(leaks(view, object, path, entry, &census, &points)?),
            false => warnings.extend(stranding(view, object, path, entry, &census)?),
        }
    }
    Ok(warnings)
}

/// Whether the folders above are sure to be visible to every user of these holders, which spares counting them.
fn all_see_above(view: &View<'_>, object: &Object, entries: &[Entry]) -> Result<bool> {
    let ancestry = view.ancestry(&object.node)?;
    let acls_from = |level| ancestry.iter().skip(level).map(|node| &node.acl);
    // Where there is no NoAuth, being in more holders only adds rights.
    let sees_all = |entry: &Entry| {
        let Ok(least) = Subject::gather(entry.holder, |_| Ok::<_, Infallible>(Vec::new()));
        (1..ancestry.len()).all(|level| !acl::granted(&least, acls_from(level), view.now).is_empty())
    };
    let has_no_auth = acls_from(1).flat_map(|acl| &acl.entries).any(|entry| entry.grant == Grant::NoAuth);
    Ok(!has_no_auth && entries.iter().all(sees_all))
}

/// For a link that has just got its first own ACL, which is easily taken for an addition to the origin's.
pub fn lockout_from_link(view: &View<'_>, link: &Object) -> Result<Option<String>> {
    if !link.node.has_own_acl() {
        return Ok(None);
    }
    let Some(origin) = find_origin(view, &link.node)? else { return Ok(None) };
    let needed = if origin.is_folder() { Activity::READ } else { Activity::READ_FILE };
    if view.rights_of(&view.identity, &origin, Route::Link(link.node.id))?.has(needed) {
        return Ok(None);
    }
    let path = label_of(view, link)?;
    Ok(Some(format!("the own ACL of {path} replaces the origin's for that link, and does not let you open it")))
}

fn stranding(
    view: &View<'_>,
    object: &Object,
    path: &StorePath,
    entry: &Entry,
    census: &Census,
) -> Result<Option<String>> {
    let node = view.node(object.node.id)?;
    let (chain, ancestry) = (chain_of(view, &node, Route::Direct)?, view.ancestry(&node)?);
    let is_stranded = |person: &&Person| {
        let acls_from = |level| ancestry.iter().skip(level).map(|node| &node.acl);
        let is_hidden = |level| acl::granted(&person.subject, acls_from(level), view.now).is_empty();
        (1..ancestry.len()).any(is_hidden) && !chain.granted(&person.subject, view.now).is_empty()
    };
    let stranded: BTreeSet<_> = census.governed_by(entry.holder).filter(is_stranded).map(|p| &*p.name).collect();
    Ok((!stranded.is_empty()).then(|| {
        format!("{path} lies in a folder that is hidden from {}, who will find it in /.dms/shared", list(&stranded))
    }))
}

fn leaks(
    view: &View<'_>,
    object: &Object,
    path: &StorePath,
    entry: &Entry,
    census: &Census,
    points: &[Point],
) -> Result<Vec<String>> {
    let shut_out: Vec<&Person> = census.governed_by(entry.holder).collect();
    let mut places = BTreeMap::<(bool, String), BTreeSet<&str>>::new();
    for point in points {
        let is_itself = point.node.id == object.node.id;
        if !is_itself && entry.reach == Reach::Here && point.node.origin() != Some(object.node.id) {
            continue;
        }
        let chain = chain_of(view, &point.node, point.route())?;
        // Further down only an entry on the spot adds anything to what is said about the object itself.
        let on_the_spot = chain.local().iter().flat_map(|local| census.governed_by(local.holder));
        let people = match is_itself {
            true => shut_out.clone(),
            false => on_the_spot.filter(|person| person.subject.is_in(entry.holder)).collect(),
        };
        let mut causes = Vec::<(Entry, BTreeSet<&str>)>::new();
        for person in people.into_iter().filter(|person| chain.admits(&person.subject, view.now)) {
            let steps = acl::decide(&person.subject, chain.acls(), view.now).steps;
            let grant = steps.iter().find(|step| step.effect == Effect::Granted && (is_itself || step.level == 0));
            let Some(cause) = grant.map(|step| step.entry) else { continue };
            match causes.iter_mut().find(|(known, _)| *known == cause) {
                Some((_, names)) => drop(names.insert(&person.name)),
                None => causes.push((cause, BTreeSet::from([&*person.name]))),
            }
        }
        for (cause, names) in causes {
            let way = way_in(view, object, point, &cause)?;
            places.entry((!is_itself, way)).or_default().extend(names);
        }
    }
    let start = format!("the NoAuth of {} on {path} leaves", catalog::holder(view, entry.holder)?.name);
    let mut warnings: Vec<String> = places
        .iter()
        .take(PLACES_SHOWN)
        .map(|((_, way), names)| format!("{start} {} in, {way}", list(names)))
        .collect();
    if places.len() > PLACES_SHOWN {
        warnings.push(format!("{start} {} more ways in", places.len() - PLACES_SHOWN));
    }
    Ok(warnings)
}

fn way_in(view: &View<'_>, object: &Object, point: &Point, cause: &Entry) -> Result<String> {
    let entry = entry_text(view, cause)?;
    if point.node.id == object.node.id && point.through.is_none() {
        return Ok(format!("by the entry {entry}"));
    }
    Ok(match (administered_path(view, object.route, point)?, point.is_by_link()) {
        (Some(path), true) => format!("by the entry {entry} through the link {path}"),
        (Some(path), false) => format!("by the entry {entry} on {path}"),
        (None, true) => "through a link that you do not administer".to_owned(),
        (None, false) => "by an entry further down, on something that you do not administer".to_owned(),
    })
}

fn list(names: &BTreeSet<&str>) -> String {
    let shown = names.iter().take(NAMES_SHOWN).copied().collect::<Vec<_>>().join(", ");
    if names.len() > NAMES_SHOWN { format!("{shown} and {} more", names.len() - NAMES_SHOWN) } else { shown }
}
