//! What all changes of ACLs share: they are planned whole, guarded against two mistakes, and can be tried out.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::acl::{Acl, Activity, Entry, Grant, Reach};
use crate::catalog;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, WriteTx};
use crate::policy::{
    Caller, ChangeAcl, Impact, Object, Permit, Route, chain_of, compare, is_same, label_of, lockout_from_link,
    survey_access, warnings_for,
};
use crate::store::{followers, long_write, store_acl};

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Manner {
    pub dry_run: bool,
    pub force: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct AclChange {
    /// How many objects have another ACL than before.
    pub changed: u64,
    pub warnings: Vec<String>,
    /// Only in a dry run.
    pub impact: Option<Impact>,
}

pub struct Edit {
    pub object: Object,
    permit: Permit<ChangeAcl>,
    pub acl: Acl,
}

impl Edit {
    pub fn new(permit: Permit<ChangeAcl>, acl: Acl) -> Self {
        Self { object: permit.object().clone(), permit, acl }
    }
}

/// Every check of a plan is made before its first edit, so that no edit decides about another.
pub struct Plan {
    pub route: Route,
    pub edits: Vec<Edit>,
    pub warnings: Vec<String>,
    /// Entries, on the first edit's object, of which the caller should hear if they do less than it seems.
    pub to_review: Vec<Entry>,
}

impl Plan {
    pub fn new(route: Route) -> Self {
        Self { route, edits: Vec::new(), warnings: Vec::new(), to_review: Vec::new() }
    }

    pub fn of(edit: Edit) -> Self {
        let route = edit.object.route;
        Self { edits: vec![edit], ..Self::new(route) }
    }
}

pub fn revise(
    dms: &Dms,
    caller: &Caller,
    manner: Manner,
    plan: impl Fn(&WriteTx<'_>) -> Result<Plan>,
) -> Result<AclChange> {
    if !manner.dry_run {
        return long_write(dms, caller, "changing ACLs", |tx| carry_out(tx, plan(tx)?, manner));
    }
    let (change, comparison) = dms.dry_run(caller, |tx| {
        let plan = plan(tx)?;
        let mut edited = BTreeSet::new();
        for Edit { object, .. } in &plan.edits {
            edited.extend(followers(tx, &object.node)?.into_iter().chain([object.node.id]));
        }
        let survey = survey_access(tx, plan.route, Some(&edited))?;
        Ok((carry_out(tx, plan, manner)?, compare(tx, survey)?))
    })?;
    Ok(AclChange { impact: Some(comparison.impact()), ..change })
}

pub fn carry_out(tx: &WriteTx<'_>, plan: Plan, manner: Manner) -> Result<AclChange> {
    let Plan { edits, mut warnings, to_review, .. } = plan;
    let first = edits.first().map(|edit| label_of(tx, &edit.object)).transpose()?;
    let mut narrowed = Vec::new();
    for edit in edits.iter().filter(|edit| edit.acl.entries.iter().any(|entry| entry.reach == Reach::Here)) {
        if is_admin_below(tx, &edit.object)? {
            narrowed.push((edit.object.clone(), label_of(tx, &edit.object)?));
        }
    }
    let mut done = Vec::with_capacity(edits.len());
    for Edit { object, permit, acl } in edits {
        let stored = store_acl(tx, permit, acl.clone())?;
        if !object.node.has_own_acl() {
            warnings.extend(lockout_from_link(tx, &stored)?);
        }
        done.push((object, acl));
    }
    for (folder, path) in narrowed {
        if !is_admin_below(tx, &folder)? {
            warnings.push(format!("what lies below {path} no longer inherits your own Admin"));
        }
    }
    for (object, acl) in done.iter().filter(|_| !manner.force) {
        match likely_mistake(tx, object, acl)? {
            Some(mistake) if manner.dry_run => warnings.push(format!("{mistake}, which needs --force")),
            Some(mistake) => {
                return Err(Error::new(ErrorKind::NotPermitted, mistake).hint("add --force if you mean it"));
            }
            None => {}
        }
    }
    if let Some(((object, _), label)) = done.first().zip(first) {
        warnings.extend(warnings_for(tx, object, &label, &to_review)?);
    }
    let changed = done.iter().filter(|(object, acl)| !is_same(&object.node.acl, acl)).count() as u64;
    Ok(AclChange { changed, warnings, impact: None })
}

/// Whether the caller's Admin flows down from a folder, as its ACL is now. A store administrator needs none.
fn is_admin_below(tx: &ReadTx<'_>, object: &Object) -> Result<bool> {
    match &tx.identity.subject {
        Some(subject) if object.node.is_folder() && !object.rights.unlimited => {
            let chain = chain_of(tx, &tx.node(object.node.id)?, object.route)?;
            Ok(chain.granted_below(subject, tx.now).contains(Activity::ADMIN))
        }
        _ => Ok(false),
    }
}

fn likely_mistake(tx: &ReadTx<'_>, object: &Object, acl: &Acl) -> Result<Option<String>> {
    if !tx.object(tx.node(object.node.id)?, object.route)?.rights.has_control() {
        return Ok(Some(format!("this takes away your own Admin on {}", label_of(tx, object)?)));
    }
    let shuts = |old: &Entry| old.grant == Grant::NoAuth && old.reach == Reach::Subtree && !old.has_expired(tx.now);
    let is_narrowed = |old: &Entry| {
        let of_holder = || acl.entries.iter().filter(|new| new.holder == old.holder);
        of_holder().any(|new| new.reach == Reach::Here) && of_holder().all(|new| new.reach == Reach::Here)
    };
    let has_contents = object.node.is_folder() || object.node.origin().is_some();
    let Some(lifted) = object.node.acl.entries.iter().find(|old| has_contents && shuts(old) && is_narrowed(old)) else {
        return Ok(None);
    };
    let (holder, path) = (catalog::holder(tx, lifted.holder)?.name, label_of(tx, object)?);
    Ok(Some(format!("an entry for {path} alone lifts the NoAuth of {holder} from all that lies below it")))
}
