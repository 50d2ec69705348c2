//! Everybody who has access to an object, and by which way.

use std::collections::hash_map::Entry as Slot;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::placing::{PlacedEntry, place_entry};
use crate::acl::{self, Activity, ActivitySet, Effect, Entry, Subject};
use crate::catalog::Node;
use crate::error::Result;
use crate::files::{Dms, ReadTx, find_object};
use crate::policy::{
    AskWho, Caller, Chain, Identity, Object, Route, StorePath, actor_name, chain_of, known_path, leads_somewhere,
    take_census,
};

#[derive(Debug, Serialize, Deserialize)]
pub struct Who {
    pub path: StorePath,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Access {
    pub user: String,
    /// By all the ways together.
    pub rights: Vec<String>,
    pub ways: Vec<Way>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Way {
    pub by: Means,
    /// The link, unless the caller may not know it.
    pub link: Option<StorePath>,
    pub rights: Vec<String>,
    pub entries: Vec<PlacedEntry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Means {
    /// The ACL of the object asked about.
    Entry,
    /// The own ACL of a link to it, or to a folder above it.
    Link,
    /// For a link: Admin on its origin, which shows the link and allows changing its ACL.
    Origin,
    Administrator,
}

/// One chain of ACLs that leads to the object.
struct Approach {
    by: Means,
    link: Option<StorePath>,
    chain: Chain,
    /// Thousands of users may share an entry, and naming it takes queries.
    placed: FxHashMap<(usize, Entry), PlacedEntry>,
}

/// By name.
pub fn who(dms: &Dms, caller: &Caller, request: Who) -> Result<Vec<Access>> {
    dms.snapshot(caller, |tx| {
        let object = find_object(tx, &request.path)?;
        tx.require(AskWho, &object)?;
        let mut approaches = approaches_to(tx, &object)?;
        let scope = chain_of(tx, &object.node, object.route)?.scope;
        let mut all = Vec::new();
        for person in take_census(tx)?.people.into_values() {
            let mut ways = Vec::new();
            for approach in &mut approaches {
                ways.extend(way_by(tx, &object, approach, &person.subject)?);
            }
            if person.is_administrator {
                let held = tx.activities.held_on(Activity::ADMIN.into(), scope);
                let rights = tx.activities.names(held);
                ways.push((held, Way { by: Means::Administrator, link: None, rights, entries: Vec::new() }));
            }
            let held = ways.iter().fold(ActivitySet::EMPTY, |all, (held, _)| all | *held);
            let ways: Vec<Way> = ways.into_iter().map(|(_, way)| way).collect();
            if !ways.is_empty() {
                all.push(Access { user: person.name, rights: tx.activities.names(held), ways });
            }
        }
        all.sort_by(|one, other| one.user.cmp(&other.user));
        Ok(all)
    })
}

/// A note for each link whose own ACL gives somebody one of the `wanted` activities on the object.
pub fn link_notes(tx: &ReadTx<'_>, identity: &Identity, object: &Object, wanted: ActivitySet) -> Result<Vec<String>> {
    let (Some(subject), false) = (&identity.subject, wanted.is_empty()) else { return Ok(Vec::new()) };
    let user = actor_name(tx, identity.actor)?;
    let mut notes = Vec::new();
    for Approach { by, link, chain, .. } in approaches_to(tx, object)? {
        let held = tx.activities.held_on(chain.granted(subject, tx.now), chain.scope);
        let held: ActivitySet = held.iter().filter(|activity| wanted.contains(*activity)).collect();
        if by != Means::Link || held.is_empty() {
            continue;
        }
        // Others than its Admins ask about themselves, and hear only of a way that they can walk.
        if !object.rights.has_control() && (link.is_none() || !sees_whole_way(tx, &chain)?) {
            continue;
        }
        let link = link.map_or_else(|| "a link to a folder above".to_owned(), |link| format!("the link {link}"));
        notes.push(format!("{user} does hold {} on it through {link}", tx.activities.names(held).join(",")));
    }
    Ok(notes)
}

/// Whether the caller sees all that lies between a link with an own ACL and the object, coming by that link.
fn sees_whole_way(tx: &ReadTx<'_>, chain: &Chain) -> Result<bool> {
    let Some((link, below)) = chain.nodes.split_last() else { return Ok(false) };
    for node in below {
        if !tx.rights_of(&tx.identity, node, Route::Link(link.id))?.sees() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn approaches_to(tx: &ReadTx<'_>, object: &Object) -> Result<Vec<Approach>> {
    let approach = |by, link, node: &Arc<Node>, route| -> Result<Approach> {
        Ok(Approach { by, link, chain: chain_of(tx, node, route)?, placed: FxHashMap::default() })
    };
    let mut approaches = vec![approach(Means::Entry, None, &object.node, object.route)?];
    if let Some(origin) = object.node.origin() {
        if let Some(origin) = tx.find_node(origin)?.filter(|_| object.node.has_own_acl()) {
            approaches.push(approach(Means::Origin, None, &origin, Route::Direct)?);
        }
        return Ok(approaches);
    }
    for above in tx.ancestry(&object.node)? {
        for link in tx.links_to(above.id)?.iter().filter(|link| link.is_live() && link.has_own_acl()) {
            if object.route != Route::Link(link.id) {
                let path = known_path(tx, Route::Direct, link)?;
                approaches.push(approach(Means::Link, path, &object.node, Route::Link(link.id))?);
            }
        }
    }
    Ok(approaches)
}

fn way_by(
    tx: &ReadTx<'_>,
    object: &Object,
    approach: &mut Approach,
    subject: &Subject,
) -> Result<Option<(ActivitySet, Way)>> {
    let Approach { by, link, chain, placed } = approach;
    let mut held = tx.activities.held_on(chain.granted(subject, tx.now), chain.scope);
    if held.is_empty() || (*by == Means::Origin && !held.contains(Activity::ADMIN)) {
        return Ok(None);
    }
    if *by == Means::Origin || !leads_somewhere(tx, &object.node)? {
        held = Activity::READ.into();
    }
    let mut entries = Vec::new();
    for step in acl::decide(subject, chain.acls(), tx.now).steps {
        if step.effect == Effect::Granted {
            entries.push(match placed.entry((step.level, step.entry)) {
                Slot::Occupied(known) => known.get().clone(),
                Slot::Vacant(slot) => slot.insert(place_entry(tx, object, chain, step.level, &step.entry)?).clone(),
            });
        }
    }
    Ok(Some((held, Way { by: *by, link: link.clone(), rights: tx.activities.names(held), entries })))
}
