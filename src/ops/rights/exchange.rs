//! `acl export` and `acl apply`. Creators' automatic entries belong to the documents, not to a policy, so the text
//! leaves them out and pruning leaves them alone.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::plan::{AclChange, Edit, Manner, Plan, revise};
use super::symlinks::target_for_entries;
use super::tree_text::{self, TreeText};
use crate::acl::{Acl, AclText, Entry, Source};
use crate::catalog::{self, Name};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, WriteTx, find_object};
use crate::policy::{
    Caller, ChangeAcl, Object, ReadAcls, StorePath, entries_from, entries_in_force, is_same, visible_below,
};

#[derive(Debug, Serialize, Deserialize)]
pub struct ExportAcls {
    pub path: StorePath,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ExportedAcls {
    pub text: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ApplyAcls {
    pub path: StorePath,
    pub text: String,
    /// Also remove what the text does not mention.
    pub prune: bool,
    pub manner: Manner,
}

pub fn export_acls(dms: &Dms, caller: &Caller, request: ExportAcls) -> Result<ExportedAcls> {
    dms.snapshot(caller, |tx| {
        let top = find_object(tx, &request.path)?;
        tx.require(ReadAcls, &top)?;
        let mut tree = TreeText::new();
        for object in objects_with_acls(tx, &top)? {
            let entries = entries_in_force(tx, &object.node.acl)?.into_iter();
            let entries = entries.filter(|(_, source)| *source == Source::Set).map(|(text, _)| text).collect();
            let acl = AclText { entries, inherits: (!object.node.acl.inherits).then_some(false) };
            if acl != AclText::default() || object.node.id == top.node.id {
                tree.insert(names_from(tx, &top, &object)?, acl);
            }
        }
        Ok(ExportedAcls { text: tree_text::write(&tree) })
    })
}

pub fn apply_acls(dms: &Dms, caller: &Caller, request: ApplyAcls) -> Result<AclChange> {
    let tree = tree_text::read(&request.text).map_err(|cause| Error::new(ErrorKind::Invalid, cause))?;
    if tree.is_empty() {
        // A failed export leaves an empty file behind, and pruning by that would clear the whole tree.
        let error = Error::new(ErrorKind::Invalid, "the text names no object");
        return Err(error.hint("begin it with a line [.], as dmsfs acl export does"));
    }
    revise(dms, caller, request.manner, |tx| {
        let top = find_object(tx, &request.path)?;
        tx.require(ChangeAcl, &top)?;
        let mut unmentioned = if request.prune { objects_with_acls(tx, &top)? } else { Vec::new() };
        let (mut plan, mut mentioned) = (Plan::new(top.route), BTreeSet::new());
        for (names, acl) in &tree {
            let in_section = |error: Error| Error {
                message: format!("[{}]: {}", tree_text::spelled(names), error.message),
                ..error
            };
            let object = plan_section(tx, &mut plan, &request, &top, names, acl.clone()).map_err(in_section)?;
            mentioned.insert(object.node.id);
        }
        unmentioned.retain(|object| !mentioned.contains(&object.node.id));
        for object in unmentioned {
            let acl = pruned(&object.node.acl);
            plan_edit(tx, &mut plan, object, acl)?;
        }
        Ok(plan)
    })
}

/// `top`, and what the caller sees below it that has set entries or does not inherit.
fn objects_with_acls(tx: &ReadTx<'_>, top: &Object) -> Result<Vec<Object>> {
    let ids = catalog::nodes_with_entries(tx)?.into_iter().chain(catalog::nodes_not_inheriting(tx)?).collect();
    Ok([top.clone()].into_iter().chain(visible_below(tx, top, ids)?).collect())
}

fn names_from(tx: &ReadTx<'_>, top: &Object, object: &Object) -> Result<Vec<Name>> {
    let mut below = tx.ancestry(&object.node)?;
    below.truncate(below.iter().position(|node| node.id == top.node.id).unwrap_or(below.len()));
    Ok(below.iter().rev().map(|node| node.name.clone()).collect())
}

fn plan_section(
    tx: &WriteTx<'_>,
    plan: &mut Plan,
    request: &ApplyAcls,
    top: &Object,
    names: &[Name],
    mut text: AclText,
) -> Result<Object> {
    let path = names.iter().fold(request.path.clone(), |path, name| path.join(name.as_bytes()));
    let mut object = find_object(tx, &path)?;
    if object.route != top.route || names_from(tx, top, &object)? != names {
        return Err(Error::new(ErrorKind::Invalid, "the path leads through a link"));
    }
    for expired in text.entries.extract_if(.., |entry| entry.until.is_some_and(|until| until <= tx.now)) {
        plan.warnings.push(format!("{expired} on {path} has expired, and is left out"));
    }
    let entries = entries_from(tx, &text.entries)?;
    if !entries.is_empty() && object.node.origin().is_none() && object.rights.has_control() {
        object = target_for_entries(tx, &path, None)?.into_object();
    }
    let mut acl = if request.prune { pruned(&object.node.acl) } else { object.node.acl.clone() };
    acl.inherits = text.inherits.unwrap_or(acl.inherits);
    // Unlike `acl set`, a standing entry here leaves the holder's timed one alone.
    let slot = |entry: &Entry| (entry.holder, entry.until.is_some());
    acl.entries.retain(|old| !entries.iter().any(|new| slot(new) == slot(old)));
    acl.entries.extend(entries);
    plan_edit(tx, plan, object.clone(), acl)?;
    Ok(object)
}

/// What is as the text wants it already needs no Admin.
fn plan_edit(tx: &ReadTx<'_>, plan: &mut Plan, object: Object, acl: Acl) -> Result<()> {
    if !is_same(&object.node.acl, &acl) {
        plan.edits.push(Edit::new(tx.authorize(ChangeAcl, &object)?, acl));
    }
    Ok(())
}

fn pruned(acl: &Acl) -> Acl {
    Acl {
        entries: acl.entries.iter().filter(|entry| entry.source == Source::Creation).copied().collect(),
        inherits: true,
        limits: acl.limits.clone(),
    }
}
