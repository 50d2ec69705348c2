//! Reading the log. A store administrator gets it as it was written, anyone else only what they may know today.

use std::collections::HashMap;
use std::io::{self, Write};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::Action;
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

impl Dms {
    /// Writes the records as JSON, one a line and oldest first, and returns how many.
    pub fn audit(&self, caller: &Caller, query: AuditQuery, out: &mut dyn Write) -> Result<u64> {
        self.catalog.publish_records()?;
        // On a full disk the counts stay in memory, and the rest can still be read.
        let _ = self.record_counted_denials();
        let (all, actors) = self.read(caller, |tx| {
            tx.audit_scope(query.path.as_ref())?;
            Ok((tx.audit_numbers()?, query.user.as_deref().map(|name| tx.actors_named(name)).transpose()?))
        })?;
        let is_wanted = |row: &AuditRow| {
            actors.as_ref().is_none_or(|actors| actors.contains(&row.actor))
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

    /// All who have, or had when they were removed, this name.
    fn actors_named(&self, name: &str) -> Result<Vec<Actor>> {
        let name = name.strip_prefix("user:").unwrap_or(name);
        let users = self.holders_ever()?.into_iter().filter(|holder| holder.name.kind == HolderKind::User);
        let mut actors: Vec<_> = users.filter(|user| user.name.name == name).map(|u| Actor::from_user(u.id)).collect();
        let uid = if name == "root" { Some(0) } else { name.strip_prefix("uid ").and_then(|uid| uid.parse().ok()) };
        actors.extend(uid.map(Actor::from_uid));
        if actors.is_empty() {
            let error = Error::new(ErrorKind::NotFound, format!("there is no user {}", name.escape_debug()));
            return Err(error.hint("dmsfs user list"));
        }
        Ok(actors)
    }

    fn audit_records(&self, rows: Vec<AuditRow>, path: Option<&StorePath>) -> Result<Vec<AuditRecord>> {
        let (top, sees_all) = (self.audit_scope(path)?, self.identity.is_administrator);
        let (mut records, mut places, mut names) = (Vec::new(), HashMap::new(), HashMap::new());
        for row in rows {
            let place = match top.as_ref().zip(row.node) {
                Some((top, id)) => remembered(&mut places, id, || self.audited_place(top, id))?,
                None => None,
            };
            let logged = row.path.map(StorePath::from);
            let stood_there = path.is_none_or(|path| logged.as_ref().is_some_and(|logged| lies_in(logged, path)));
            if place.is_none() && !(sees_all && stood_there) {
                continue;
            }
            let route = row.node.map(|_| match row.route {
                None => "direct".to_owned(),
                Some(link @ 0..) => format!("link {link}"),
                Some(shared) => format!("shared {}", shared.unsigned_abs()),
            });
            records.push(AuditRecord {
                time: row.time,
                user: remembered(&mut names, row.actor, || self.actor_name(row.actor))?,
                uid: row.uid,
                id: row.node,
                // The object may have stood in a folder that is hidden from the caller.
                path: if sees_all { logged } else { place },
                route,
                is_override: row.is_override,
                detail: if sees_all { row.detail } else { row.detail.and_then(|text| discreet(&row.action, text)) },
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

fn lies_in(path: &StorePath, folder: &StorePath) -> bool {
    let mut parts = path.parts();
    folder.parts().all(|part| parts.next() == Some(part))
}

/// A detail without whatever could name another object.
fn discreet(action: &str, detail: String) -> Option<String> {
    let detail = match detail.split_once(':').filter(|_| action == Action::Denied.word()) {
        Some(_) if detail.starts_with("use the name ") => "use a name that is not available",
        Some((deed, _reason)) => deed,
        None => &detail,
    };
    (!detail.contains('/')).then(|| detail.to_owned())
}

fn remembered<K: std::hash::Hash + Eq, V: Clone>(
    known: &mut HashMap<K, V>,
    key: K,
    find: impl FnOnce() -> Result<V>,
) -> Result<V> {
    let value = known.get(&key).cloned().map_or_else(find, Ok)?;
    Ok(known.entry(key).or_insert(value).clone())
}
