//! Reading the log. A store administrator gets it as it was written, anyone else only what they may know today.

use std::collections::HashMap;
use std::io::{self, Write};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::details::{concerns, discreet};
use crate::acl::{Activity, HolderKind};
use crate::catalog::{Actor, AuditRow, Role};
use crate::dms::access::Object;
use crate::dms::finding::LastLink;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, NodeId, Result, StorePath};

/// How many rows are looked at in one transaction.
const PAGE: i64 = 1000;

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

#[derive(Serialize, Deserialize)]
pub struct AuditRecord {
    pub time: Timestamp,
    pub user: String,
    /// Who really called. It is not the user's where a store administrator acted as them.
    pub uid: u32,
    /// The name of that store administrator.
    pub by: Option<String>,
    pub action: String,
    pub id: Option<NodeId>,
    pub path: Option<StorePath>,
    /// `direct`, `link ID` or `shared ID`.
    pub route: Option<String>,
    /// It was allowed only because the caller is a store administrator.
    #[serde(rename = "override")]
    pub is_override: bool,
    pub detail: Option<String>,
}

/// All who have, or had when they were removed, one name.
struct Person {
    actors: Vec<Actor>,
    /// What these called is theirs too, with whoever's rights it ran.
    uids: Vec<u32>,
}

impl Dms {
    /// Writes the records as JSON, one a line and oldest first, and returns how many.
    pub fn audit(&self, caller: &Caller, query: AuditQuery, out: &mut dyn Write) -> Result<u64> {
        self.catalog.publish_records()?;
        // On a full disk the counts stay in memory, and the rest can still be read.
        let _ = self.record_counted_denials();
        let (all, person) = self.read(caller, |tx| {
            tx.audit_scope(query.path.as_ref())?;
            Ok((tx.audit_numbers()?, query.user.as_deref().map(|name| tx.person_named(name)).transpose()?))
        })?;
        let is_wanted = |row: &AuditRow| {
            person.as_ref().is_none_or(|person| person.actors.contains(&row.actor) || person.uids.contains(&row.uid))
                && (query.actions.is_empty() || query.actions.contains(&row.action))
        };
        let mut count = 0;
        let times = query.since.unwrap_or(Timestamp::MIN)..=query.until.unwrap_or(Timestamp::MAX);
        for first in all.clone().step_by(PAGE as usize) {
            let records = self.read(caller, |tx| {
                let mut rows = tx.audit_rows(first..=(first + PAGE - 1).min(*all.end()), times.clone())?;
                rows.retain(is_wanted);
                tx.audit_records(rows, query.path.as_ref())
            })?;
            for record in records {
                serde_json::to_writer(&mut *out, &record).map_err(io::Error::from)?;
                out.write_all(b"\n")?;
                count += 1;
            }
        }
        Ok(count)
    }
}

impl Tx<'_> {
    /// Checks the caller's right, and returns the object at the path. A store administrator can name one that is gone.
    fn audit_scope(&self, path: Option<&StorePath>) -> Result<Option<Object>> {
        let Some(path) = path else {
            let permit = self.require_administrator("read the whole audit log");
            return permit.map(|_| None).map_err(|error| error.hint("name a PATH on which you have Admin"));
        };
        match self.resolve(path, LastLink::Keep) {
            Ok(object) => self.require_control(&object, "read the audit log of").map(|_| Some(object)),
            Err(error) if error.kind == ErrorKind::NotFound && self.identity.is_administrator => Ok(None),
            Err(error) => Err(error),
        }
    }

    /// A number that is no user's name is a uid.
    fn person_named(&self, name: &str) -> Result<Person> {
        let name = name.strip_prefix("user:").unwrap_or(name);
        let mut users = self.holders_ever()?;
        users.retain(|holder| holder.name.kind == HolderKind::User && holder.name.name == name);
        let number = name.strip_prefix("uid ").or(users.is_empty().then_some(name)).and_then(|uid| uid.parse().ok());
        let uid = if name == "root" { Some(0) } else { number };
        if users.is_empty() && uid.is_none() {
            let error = Error::new(ErrorKind::NotFound, format!("there is no user {}", name.escape_debug()));
            return Err(error.hint("dmsfs user list"));
        }
        let uids = users.iter().filter_map(|user| user.uid).filter(|uid| self.dms.is_administrator(*uid));
        Ok(Person {
            actors: users.iter().map(|user| Actor::from_user(user.id)).chain(uid.map(Actor::from_uid)).collect(),
            uids: uids.chain(uid).collect(),
        })
    }

    /// The store administrator who acted as the record's user, if one did.
    fn acting_for(&self, actor: Actor, uid: u32) -> Result<Option<String>> {
        let Some(user) = actor.user().filter(|_| self.dms.is_administrator(uid)) else { return Ok(None) };
        if self.holder(user)?.uid == Some(uid) {
            return Ok(None);
        }
        self.actor_name(self.user_with_uid(uid)?.map_or(Actor::from_uid(uid), Actor::from_user)).map(Some)
    }

    fn audit_records(&self, rows: Vec<AuditRow>, path: Option<&StorePath>) -> Result<Vec<AuditRecord>> {
        let (top, sees_all) = (self.audit_scope(path)?, self.identity.is_administrator);
        let (mut records, mut places, mut names) = (Vec::new(), HashMap::new(), HashMap::new());
        for row in rows {
            let place = match top.as_ref().zip(row.node) {
                Some((top, id)) => remembered(&mut places, id, || self.audited_place(top, id))?,
                None => None,
            };
            if place.is_none() && !(sees_all && path.is_none_or(|path| concerns(&row, path))) {
                continue;
            }
            let (path, detail) = if sees_all {
                (row.path.map(StorePath::from), row.detail)
            } else {
                // The object may have stood in a folder that is hidden from the caller.
                (place.clone(), place.and_then(|today| discreet(&row, &today)))
            };
            let route = row.node.map(|_| match row.route {
                None => "direct".to_owned(),
                Some(link @ 0..) => format!("link {link}"),
                Some(shared) => format!("shared {}", shared.unsigned_abs()),
            });
            let (user, by) = remembered(&mut names, (row.actor, row.uid), || {
                Ok((self.actor_name(row.actor)?, self.acting_for(row.actor, row.uid)?))
            })?;
            records.push(AuditRecord {
                time: row.time,
                user,
                uid: row.uid,
                by,
                id: row.node,
                path,
                route,
                is_override: row.is_override,
                detail,
                action: row.action,
            });
        }
        Ok(records)
    }

    /// Where the node is today, if it lies below `top`, and the caller is its Admin and sees the way down to it.
    fn audited_place(&self, top: &Object, id: NodeId) -> Result<Option<StorePath>> {
        let Some(node) = self.find_node(id)? else { return Ok(None) };
        let ancestry = self.ancestry(&node)?;
        let Some(depth) = ancestry.iter().position(|above| above.id == top.node.id) else { return Ok(None) };
        for above in &ancestry[..depth] {
            if !self.rights_of(&self.identity, above, top.route)?.sees() {
                return Ok(None);
            }
        }
        let object = self.object(node, top.route)?;
        let rights = object.rights;
        let owns_document = object.node.role != Role::Ordinary && rights.has(Activity::ADMIN) && !rights.lent;
        (rights.has_control() || owns_document).then(|| self.path_of(&object)).transpose()
    }
}

fn remembered<K: std::hash::Hash + Eq, V: Clone>(
    known: &mut HashMap<K, V>,
    key: K,
    find: impl FnOnce() -> Result<V>,
) -> Result<V> {
    let value = known.get(&key).cloned().map_or_else(find, Ok)?;
    Ok(known.entry(key).or_insert(value).clone())
}
