//! Telling of the limits that a file keeps from other documents.

use serde::{Deserialize, Serialize};

use super::placing::{ExplainedStep, PlacedEntry};
use crate::acl::{self, Cause, EntryText, Limit};
use crate::catalog::NodeId;
use crate::error::Result;
use crate::files::ReadTx;
use crate::policy::{Chain, Identity, Object, StorePath, actor_name, entries_in_force, entry_text, known_path};

#[derive(Debug, Serialize, Deserialize)]
pub struct ShownLimit {
    /// The document that it was taken from, unless that is purged or the caller may not know it.
    pub from: Option<StorePath>,
    pub cause: Cause,
    pub inherits: bool,
    pub entries: Vec<EntryText>,
}

impl ShownLimit {
    /// Completes "it keeps …".
    pub fn origin(&self) -> String {
        let document = self.from.as_ref().map_or("another document".to_owned(), ToString::to_string);
        let cause = match self.cause {
            Cause::NamedAfter => "which it was named after",
            Cause::MadeBeside => "whose next version it might have been",
            Cause::Successor => "whose name it took",
        };
        format!("the protection of {document}, {cause}")
    }
}

pub fn shown(tx: &ReadTx<'_>, object: &Object, chain: &Chain) -> Result<Vec<ShownLimit>> {
    let show = |limit: &Limit| {
        Ok(ShownLimit {
            from: source_path(tx, object, limit)?,
            cause: limit.cause,
            inherits: limit.acl.inherits,
            entries: entries_in_force(tx, &limit.acl)?.into_iter().map(|(entry, _)| entry).collect(),
        })
    };
    in_force(chain).map(show).collect()
}

/// A NoAuth means the same in a limit as anywhere, so a program that knows no limits is shown those too.
pub fn add_no_auths(entries: &mut Vec<PlacedEntry>, limits: &[ShownLimit]) {
    for limit in limits {
        for entry in limit.entries.iter().filter(|entry| entry.is_no_auth()) {
            if !entries.iter().any(|known| known.entry.holder == entry.holder && (known.limit || !known.inherited)) {
                let (entry, on) = (entry.clone(), limit.from.clone());
                entries.push(PlacedEntry { entry, on, inherited: true, creator: false, limit: true });
            }
        }
    }
}

pub fn steps(tx: &ReadTx<'_>, identity: &Identity, object: &Object, chain: &Chain) -> Result<Vec<ExplainedStep>> {
    let Some(subject) = &identity.subject else { return Ok(Vec::new()) };
    let mut steps = Vec::new();
    for limit in in_force(chain) {
        for step in limit.steps(subject, chain.acls(), tx.now) {
            let (entry, on) = (entry_text(tx, &step.entry)?, source_path(tx, object, limit)?);
            let entry = PlacedEntry { entry, on, inherited: true, creator: false, limit: true };
            steps.push(ExplainedStep { entry, effect: step.effect });
        }
    }
    Ok(steps)
}

/// Where the limits come from, and what they cost this user.
pub fn notes(tx: &ReadTx<'_>, identity: &Identity, object: &Object, chain: &Chain) -> Result<Vec<String>> {
    let mut notes: Vec<_> =
        shown(tx, object, chain)?.iter().map(|limit| format!("it keeps {}", limit.origin())).collect();
    notes.sort();
    notes.dedup();
    if let Some(subject) = identity.subject.as_ref().filter(|_| !notes.is_empty()) {
        let held = |granted| tx.activities.held_on(granted, chain.scope);
        let lost = held(acl::granted(subject, chain.acls(), tx.now)).without(held(chain.granted(subject, tx.now)));
        let (user, names) = (actor_name(tx, identity.actor)?, tx.activities.names(lost).join(","));
        notes.extend((!lost.is_empty()).then(|| format!("that takes {names} away from {user}")));
    }
    Ok(notes)
}

/// With inheritance off, the rule never comes to a limit.
fn in_force(chain: &Chain) -> impl Iterator<Item = &Limit> {
    chain.acls().take(1).filter(|own| own.inherits).flat_map(|own| &own.limits)
}

/// A link gives away nothing of where its origin lies.
fn source_path(tx: &ReadTx<'_>, object: &Object, limit: &Limit) -> Result<Option<StorePath>> {
    let source = tx.find_node(NodeId(limit.document))?.filter(|_| object.node.origin().is_none());
    Ok(source.map(|source| known_path(tx, object.route, &source)).transpose()?.flatten())
}
