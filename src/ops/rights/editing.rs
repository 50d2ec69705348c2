//! `acl set`, `acl unset` and `acl inherit`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::plan::{AclChange, Edit, Manner, Plan, revise};
use super::symlinks::target_for_entries;
use crate::acl::{Acl, EntryText, HolderKind, HolderName};
use crate::catalog::{self, Body, Holder};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, find_object};
use crate::policy::{
    Caller, ChangeAcl, Object, StorePath, acl_with, entries_from, holder_named, label_of, visible_below,
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetAcl {
    pub path: StorePath,
    /// Where in the store `path` leads, if the client could follow it.
    pub leads_to: Option<StorePath>,
    pub entries: Vec<EntryText>,
    pub manner: Manner,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct UnsetAcl {
    pub path: StorePath,
    pub holders: Vec<HolderName>,
    pub recursive: bool,
    pub manner: Manner,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SetInheritance {
    pub path: StorePath,
    pub inherits: bool,
    pub manner: Manner,
}

pub fn set_acl(dms: &Dms, caller: &Caller, request: SetAcl) -> Result<AclChange> {
    if request.entries.is_empty() {
        return Err(Error::new(ErrorKind::Invalid, "there is no entry to set"));
    }
    revise(dms, caller, request.manner, |tx| {
        let permit = target_for_entries(tx, &request.path, request.leads_to.as_ref())?;
        let object = permit.object();
        let entries = entries_from(tx, &request.entries)?;
        let is_symlink = matches!(object.node.body, Body::Symlink(_));
        let acl = acl_with(tx, &object.node.acl, &entries);
        let mut plan = Plan { to_review: entries, ..Plan::of(Edit::new(permit, acl)) };
        if is_symlink {
            let path = &request.path;
            plan.warnings.push(format!("{path} leads to no object of the store, so its entries govern it alone"));
        }
        Ok(plan)
    })
}

pub fn unset_acl(dms: &Dms, caller: &Caller, request: UnsetAcl) -> Result<AclChange> {
    revise(dms, caller, request.manner, |tx| {
        let top = find_object(tx, &request.path)?;
        tx.require(ChangeAcl, &top)?;
        let holders = request.holders.iter().map(|name| holder_to_unset(tx, name)).collect::<Result<Vec<_>>>()?;
        let mut plan = Plan::new(top.route);
        let below = if request.recursive { objects_naming(tx, &holders, &top)? } else { Vec::new() };
        for object in [top].into_iter().chain(below) {
            let permit = tx.authorize(ChangeAcl, &object)?;
            let mut acl = object.node.acl.clone();
            for holder in &holders {
                // Whoever clears a tree of a holder's entries does not mean to let that holder into anything.
                if !request.recursive && !acl.entries.iter().any(|entry| entry.holder == holder.id) {
                    acl.unset_in_limits(holder.id);
                }
                acl.unset(holder.id);
            }
            if object.node.has_own_acl() && acl.entries.is_empty() {
                plan.warnings.push(format!("the link {} has its origin's ACL again", label_of(tx, &object)?));
            }
            plan.edits.push(Edit::new(permit, acl));
        }
        let acls = plan.edits.iter().map(|edit| &edit.object.node.acl);
        let entries = acls.flat_map(|acl| acl.entries.iter().chain(acl.limit_entries()));
        let named: BTreeSet<_> = entries.map(|entry| entry.holder).collect();
        for Holder { name, .. } in holders.iter().filter(|holder| !named.contains(&holder.id)) {
            let path = &request.path;
            plan.warnings.push(format!("{name} has no entry on {path}; dmsfs acl show lists the inherited ones"));
        }
        Ok(plan)
    })
}

pub fn set_inheritance(dms: &Dms, caller: &Caller, request: SetInheritance) -> Result<AclChange> {
    revise(dms, caller, request.manner, |tx| {
        let object = find_object(tx, &request.path)?;
        let permit = tx.authorize(ChangeAcl, &object)?;
        let mut acl = Acl { inherits: request.inherits, ..object.node.acl.clone() };
        if request.inherits {
            acl.limits.clear();
        }
        Ok(Plan::of(Edit::new(permit, acl)))
    })
}

/// A name may hold an equals sign, so only one that is unknown is taken for a whole entry.
fn holder_to_unset(tx: &ReadTx<'_>, name: &HolderName) -> Result<Holder> {
    holder_named(tx, name).map_err(|error| match name.to_string().rsplit_once('=') {
        Some((holder, _)) if error.kind == ErrorKind::NotFound => {
            error.hint(format!("unset removes a holder's whole entry: write just {}", holder.escape_debug()))
        }
        _ => error,
    })
}

/// What the caller sees below `top` that has an entry for one of these holders, a creator's included.
fn objects_naming(tx: &ReadTx<'_>, holders: &[Holder], top: &Object) -> Result<Vec<Object>> {
    let mut ids = BTreeSet::new();
    for holder in holders {
        ids.extend(catalog::nodes_naming(tx, holder.id)?);
        if holder.name.kind == HolderKind::User {
            ids.extend(catalog::nodes_with_creator_entry(tx, holder.id)?);
        }
    }
    visible_below(tx, top, ids)
}
