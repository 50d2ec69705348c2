//! Finding the records that a query asks for, and that the caller may read.

use std::collections::HashMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::discretion::{concerns, discreet};
use crate::acl::{Activity, HolderKind};
use crate::catalog::{self, Actor, AuditRow, AuditSelection, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, resolve};
use crate::policy::{
    Caller, Object, ReadAuditLog, ReadWholeAuditLog, Route, StorePath, WholeStore, actor_name, path_of,
};
use crate::store::{Deed, deed_in, route_in};

/// How many rows are looked at in one transaction.
const PAGE: u32 = 500;

#[derive(Serialize, Deserialize)]
pub struct AuditQuery {
    /// This object and all below it.
    pub path: Option<StorePath>,
    pub user: Option<String>,
    pub since: Option<Timestamp>,
    pub until: Option<Timestamp>,
    /// Any, if empty.
    pub actions: Vec<String>,
}

/// All who have, or had when they were removed, one name.
struct Person {
    actors: Vec<Actor>,
    /// What these called is theirs too, with whoever's rights it ran.
    uids: Vec<u32>,
}

/// Checks the caller's right, and returns the object at the path. A store administrator can name one that is gone.
fn audit_scope(tx: &ReadTx<'_>, path: Option<&StorePath>) -> Result<Option<Object>> {
    let Some(path) = path else {
        return tx
            .require(ReadWholeAuditLog, &WholeStore)
            .map(|()| None)
            .map_err(|error| error.hint("name a PATH on which you have Admin"));
    };
    match resolve(tx, path, LastLink::Keep) {
        Ok(object) => tx.require(ReadAuditLog, &object).map(|()| Some(object)),
        Err(error) if error.kind == ErrorKind::NotFound && tx.identity.is_administrator => Ok(None),
        Err(error) => Err(error),
    }
}

/// A number that is no user's name is a uid.
fn person_named(tx: &ReadTx<'_>, name: &str) -> Result<Person> {
    let name = name.strip_prefix("user:").unwrap_or(name);
    let mut users = catalog::holders_ever(tx)?;
    users.retain(|holder| holder.name.kind == HolderKind::User && holder.name.name == name);
    let number = name.strip_prefix("uid ").or(users.is_empty().then_some(name)).and_then(|uid| uid.parse().ok());
    let uid = if name == "root" { Some(0) } else { number };
    if users.is_empty() && uid.is_none() {
        let error = Error::new(ErrorKind::NotFound, format!("there is no user {}", name.escape_debug()));
        return Err(error.hint("dmsfs user list"));
    }
    let uids = users.iter().filter_map(|user| user.uid).filter(|uid| tx.is_administrator(*uid));
    Ok(Person {
        actors: users.iter().map(|user| Actor::from_user(user.id)).chain(uid.map(Actor::from_uid)).collect(),
        uids: uids.chain(uid).collect(),
    })
}

/// The store administrator who acted as the record's user, if one did.
fn acting_for(tx: &ReadTx<'_>, actor: Actor, uid: u32) -> Result<Option<String>> {
    let Some(user) = actor.user().filter(|_| tx.is_administrator(uid)) else { return Ok(None) };
    if catalog::holder(tx, user)?.uid == Some(uid) {
        return Ok(None);
    }
    actor_name(tx, catalog::user_with_uid(tx, uid)?.map_or(Actor::from_uid(uid), Actor::from_user)).map(Some)
}

/// Where the node is today, if it lies below `top`, and the caller is its Admin and sees the way down to it.
fn audited_place(tx: &ReadTx<'_>, top: &Object, id: NodeId) -> Result<Option<StorePath>> {
    let Some(node) = tx.find_node(id)? else { return Ok(None) };
    let ancestry = tx.ancestry(&node)?;
    let Some(depth) = ancestry.iter().position(|above| above.id == top.node.id) else { return Ok(None) };
    for above in &ancestry[..depth] {
        if !tx.rights_of(&tx.identity, above, top.route)?.sees() {
            return Ok(None);
        }
    }
    let object = tx.object(node, top.route)?;
    let rights = object.rights;
    let owns_document = object.node.role != Role::Ordinary && rights.has(Activity::ADMIN) && !rights.lent;
    (rights.has_control() || owns_document).then(|| path_of(tx, &object)).transpose()
}

fn remembered<K: std::hash::Hash + Eq, V: Clone>(
    known: &mut HashMap<K, V>,
    key: K,
    find: impl FnOnce() -> Result<V>,
) -> Result<V> {
    let value = known.get(&key).cloned().map_or_else(find, Ok)?;
    Ok(known.entry(key).or_insert(value).clone())
}

/// A record as the caller may know it.
pub struct AuditEntry {
    pub time: Timestamp,
    pub user: String,
    /// Who really called. It is not the user's where a store administrator acted as them.
    pub uid: u32,
    /// The name of that store administrator.
    pub by: Option<String>,
    pub deed: Deed,
    pub id: Option<NodeId>,
    pub path: Option<StorePath>,
    pub route: Option<Route>,
    /// It was allowed only because the caller is a store administrator.
    pub is_override: bool,
}

/// Gives the records to `take`, oldest first and outside any transaction.
pub fn read_audit_log(
    dms: &Dms,
    caller: &Caller,
    query: AuditQuery,
    mut take: impl FnMut(AuditEntry) -> Result<()>,
) -> Result<()> {
    dms.engine().publish_records()?;
    // On a full disk the counts stay in memory, and the rest can still be read.
    let _ = dms.record_counted_denials();
    let times = query.since.unwrap_or(Timestamp::MIN)..=query.until.unwrap_or(Timestamp::MAX);
    let (all, person, selection) = dms.snapshot(caller, |tx| {
        let top = audit_scope(tx, query.path.as_ref())?;
        let person = query.user.as_deref().map(|name| person_named(tx, name)).transpose()?;
        let all = if query.since.or(query.until).is_some() {
            catalog::audit_numbers_during(tx, &times)?
        } else {
            catalog::audit_numbers(tx)?
        };
        let selection = selection_for(tx, top.as_ref(), person.as_ref())?;
        Ok((all, person, selection))
    })?;
    let is_wanted = |row: &AuditRow| {
        let is_theirs = |person: &Person| person.actors.contains(&row.actor) || person.uids.contains(&row.uid);
        times.contains(&row.time) && person.as_ref().is_none_or(is_theirs)
    };
    let mut next = Some(*all.start());
    while let Some(first) = next {
        caller.advance("reading the log", (first - all.start()) as usize, (all.end() + 1 - all.start()) as usize)?;
        let entries = dms.read(caller, |tx| {
            let page = catalog::audit_rows(tx, selection, first..=*all.end(), PAGE)?;
            next = page.last().map(|(number, _)| number + 1);
            entries_of(tx, page.into_iter().map(|(_, row)| row).filter(is_wanted), &query)
        })?;
        entries.into_iter().try_for_each(&mut take)?;
    }
    Ok(())
}

/// The index that finds all of a query's records, if one does.
fn selection_for(tx: &ReadTx<'_>, top: Option<&Object>, person: Option<&Person>) -> Result<AuditSelection> {
    // A store administrator is also told of other objects that have had the path.
    if let Some(node) = top.map(|top| &top.node).filter(|node| !node.is_folder() && !tx.identity.is_administrator)
        && tx.children(node.id)?.is_empty()
        && tx.trashed_children(node.id)?.is_empty()
    {
        return Ok(AuditSelection::Object(node.id));
    }
    Ok(match person.map(|person| (&person.actors[..], &person.uids[..])) {
        Some(([actor], [])) => AuditSelection::Actor(*actor),
        _ => AuditSelection::All,
    })
}

fn entries_of(tx: &ReadTx<'_>, rows: impl Iterator<Item = AuditRow>, query: &AuditQuery) -> Result<Vec<AuditEntry>> {
    let (top, sees_all) = (audit_scope(tx, query.path.as_ref())?, tx.identity.is_administrator);
    let (mut entries, mut places, mut names) = (Vec::new(), HashMap::new(), HashMap::new());
    for row in rows {
        let deed = deed_in(&row)?;
        if !query.actions.is_empty() && !query.actions.iter().any(|action| action == deed.action()) {
            continue;
        }
        let location = match top.as_ref().zip(row.node) {
            Some((top, id)) => remembered(&mut places, id, || audited_place(tx, top, id))?,
            None => None,
        };
        let (path, deed) = match location {
            _ if sees_all
                && (location.is_some() || query.path.as_ref().is_none_or(|path| concerns(&row, &deed, path))) =>
            {
                (row.path.clone().map(StorePath::from), deed)
            }
            // The object may have stood in a folder that is hidden from the caller.
            Some(today) => (Some(today.clone()), discreet(&row, deed, &today)),
            None => continue,
        };
        let (user, by) = remembered(&mut names, (row.actor, row.uid), || {
            Ok((actor_name(tx, row.actor)?, acting_for(tx, row.actor, row.uid)?))
        })?;
        let AuditRow { time, uid, node: id, is_override, .. } = row;
        entries.push(AuditEntry { time, user, uid, by, deed, id, path, route: route_in(&row), is_override });
    }
    Ok(entries)
}
