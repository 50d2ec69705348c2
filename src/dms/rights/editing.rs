//! `acl set`, `acl unset` and `acl inherit`.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::plan::{Edit, Plan};
use super::target::CHANGE;
use super::{AclChange, Manner};
use crate::acl::{Acl, EntryText, HolderKind, HolderName};
use crate::catalog::{Body, Holder};
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result, StorePath};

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

impl Dms {
    pub fn set_acl(&self, caller: &Caller, request: SetAcl) -> Result<AclChange> {
        if request.entries.is_empty() {
            return Err(Error::new(ErrorKind::Invalid, "there is no entry to set"));
        }
        self.revise(caller, request.manner, |tx| {
            let (object, permit) = tx.target_for_entries(&request.path, request.leads_to.as_ref())?;
            let entries = tx.entries_from(&request.entries)?;
            let is_symlink = matches!(object.node.body, Body::Symlink(_));
            let acl = tx.acl_with(&object.node.acl, &entries);
            let mut plan = Plan { to_review: entries, ..Plan::of(Edit { object, permit, acl }) };
            if is_symlink {
                let path = &request.path;
                plan.warnings.push(format!("{path} leads to no object of the store, so its entries govern it alone"));
            }
            Ok(plan)
        })
    }

    pub fn unset_acl(&self, caller: &Caller, request: UnsetAcl) -> Result<AclChange> {
        self.revise(caller, request.manner, |tx| {
            let top = tx.target(&request.path)?;
            let _ = tx.require_control(&top, CHANGE)?;
            let holders = request.holders.iter().map(|name| tx.holder_to_unset(name)).collect::<Result<Vec<_>>>()?;
            let mut plan = Plan::new(top.route);
            let below = if request.recursive { tx.objects_naming(&holders, &top)? } else { Vec::new() };
            for object in [top].into_iter().chain(below) {
                let permit = tx.require_control(&object, CHANGE)?;
                let mut acl = object.node.acl.clone();
                for holder in &holders {
                    // Whoever clears a tree of a holder's entries does not mean to let that holder into anything.
                    if !request.recursive && !acl.entries.iter().any(|entry| entry.holder == holder.id) {
                        acl.unset_in_limits(holder.id);
                    }
                    acl.unset(holder.id);
                }
                if object.node.has_own_acl() && acl.entries.is_empty() {
                    plan.warnings.push(format!("the link {} has its origin's ACL again", tx.label(&object)?));
                }
                plan.edits.push(Edit { object, permit, acl });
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

    pub fn set_inheritance(&self, caller: &Caller, request: SetInheritance) -> Result<AclChange> {
        self.revise(caller, request.manner, |tx| {
            let object = tx.target(&request.path)?;
            let permit = tx.require_control(&object, CHANGE)?;
            let mut acl = Acl { inherits: request.inherits, ..object.node.acl.clone() };
            if request.inherits {
                acl.limits.clear();
            }
            Ok(Plan::of(Edit { object, permit, acl }))
        })
    }
}

impl Tx<'_> {
    /// A name may hold an equals sign, so only one that is unknown is taken for a whole entry.
    fn holder_to_unset(&self, name: &HolderName) -> Result<Holder> {
        self.holder_named(name).map_err(|error| match name.to_string().rsplit_once('=') {
            Some((holder, _)) if error.kind == ErrorKind::NotFound => {
                error.hint(format!("unset removes a holder's whole entry: write just {}", holder.escape_debug()))
            }
            _ => error,
        })
    }

    /// What the caller sees below `top` that has an entry for one of these holders, a creator's included.
    fn objects_naming(&self, holders: &[Holder], top: &Object) -> Result<Vec<Object>> {
        let mut ids = BTreeSet::new();
        for holder in holders {
            ids.extend(self.nodes_naming(holder.id)?);
            if holder.name.kind == HolderKind::User {
                ids.extend(self.nodes_with_creator_entry(holder.id)?);
            }
        }
        self.visible_below(top, ids)
    }
}
