//! `acl export` and `acl apply`. Creators' automatic entries belong to the documents, not to a policy, so the text
//! leaves them out and pruning leaves them alone.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::entries::is_same;
use super::plan::{Edit, Plan};
use super::target::CHANGE;
use super::tree_text::{self, TreeText};
use super::{AclChange, Manner};
use crate::acl::{Acl, AclText, Entry, Source};
use crate::catalog::Name;
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result, StorePath};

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

impl Dms {
    pub fn export_acls(&self, caller: &Caller, request: ExportAcls) -> Result<ExportedAcls> {
        self.read(caller, |tx| {
            let top = tx.target(&request.path)?;
            let _ = tx.require_control(&top, "export the ACLs of")?;
            let mut tree = TreeText::new();
            for object in tx.objects_with_acls(&top)? {
                let entries = tx.entries_in_force(&object.node.acl)?.into_iter();
                let entries = entries.filter(|(_, source)| *source == Source::Set).map(|(text, _)| text).collect();
                let acl = AclText { entries, inherits: (!object.node.acl.inherits).then_some(false) };
                if acl != AclText::default() || object.node.id == top.node.id {
                    tree.insert(tx.names_from(&top, &object)?, acl);
                }
            }
            Ok(ExportedAcls { text: tree_text::write(&tree) })
        })
    }

    pub fn apply_acls(&self, caller: &Caller, request: ApplyAcls) -> Result<AclChange> {
        let tree = tree_text::read(&request.text).map_err(|cause| Error::new(ErrorKind::Invalid, cause))?;
        if tree.is_empty() {
            // A failed export leaves an empty file behind, and pruning by that would clear the whole tree.
            let error = Error::new(ErrorKind::Invalid, "the text names no object");
            return Err(error.hint("begin it with a line [.], as dmsfs acl export does"));
        }
        self.revise(caller, request.manner, |tx| {
            let top = tx.target(&request.path)?;
            let _ = tx.require_control(&top, CHANGE)?;
            let mut unmentioned = if request.prune { tx.objects_with_acls(&top)? } else { Vec::new() };
            let (mut plan, mut mentioned) = (Plan::new(top.route), BTreeSet::new());
            for (names, acl) in tree {
                let in_section = |error: Error| Error {
                    message: format!("[{}]: {}", tree_text::spelled(&names), error.message),
                    ..error
                };
                let object = tx.plan_section(&mut plan, &request, &top, &names, acl).map_err(in_section)?;
                mentioned.insert(object.node.id);
            }
            unmentioned.retain(|object| !mentioned.contains(&object.node.id));
            for object in unmentioned {
                let acl = pruned(&object.node.acl);
                tx.plan_edit(&mut plan, object, acl)?;
            }
            Ok(plan)
        })
    }
}

impl Tx<'_> {
    /// `top`, and what the caller sees below it that has set entries or does not inherit.
    fn objects_with_acls(&self, top: &Object) -> Result<Vec<Object>> {
        let ids = self.nodes_with_entries()?.into_iter().chain(self.nodes_not_inheriting()?).collect();
        Ok([top.clone()].into_iter().chain(self.visible_below(top, ids)?).collect())
    }

    fn names_from(&self, top: &Object, object: &Object) -> Result<Vec<Name>> {
        let mut below = self.ancestry(&object.node)?;
        below.truncate(below.iter().position(|node| node.id == top.node.id).unwrap_or(below.len()));
        Ok(below.iter().rev().map(|node| node.name.clone()).collect())
    }

    fn plan_section(
        &self,
        plan: &mut Plan,
        request: &ApplyAcls,
        top: &Object,
        names: &[Name],
        mut text: AclText,
    ) -> Result<Object> {
        let path = names.iter().fold(request.path.clone(), |path, name| path.join(name.as_bytes()));
        let mut object = self.target(&path)?;
        if object.route != top.route || self.names_from(top, &object)? != names {
            return Err(Error::new(ErrorKind::Invalid, "the path leads through a link"));
        }
        for expired in text.entries.extract_if(.., |entry| entry.until.is_some_and(|until| until <= self.now)) {
            plan.warnings.push(format!("{expired} on {path} has expired, and is left out"));
        }
        let entries = self.entries_from(&text.entries)?;
        if !entries.is_empty() && object.node.origin().is_none() && object.rights.has_control() {
            (object, _) = self.target_for_entries(&path, None)?;
        }
        let mut acl = if request.prune { pruned(&object.node.acl) } else { object.node.acl.clone() };
        acl.inherits = text.inherits.unwrap_or(acl.inherits);
        // Unlike `acl set`, a standing entry here leaves the holder's timed one alone.
        let slot = |entry: &Entry| (entry.holder, entry.until.is_some());
        acl.entries.retain(|old| !entries.iter().any(|new| slot(new) == slot(old)));
        acl.entries.extend(entries);
        self.plan_edit(plan, object.clone(), acl)?;
        Ok(object)
    }

    /// What is as the text wants it already needs no Admin.
    fn plan_edit(&self, plan: &mut Plan, object: Object, acl: Acl) -> Result<()> {
        if !is_same(&object.node.acl, &acl) {
            plan.edits.push(Edit { permit: self.require_control(&object, CHANGE)?, object, acl });
        }
        Ok(())
    }
}

fn pruned(acl: &Acl) -> Acl {
    Acl {
        entries: acl.entries.iter().filter(|entry| entry.source == Source::Creation).copied().collect(),
        inherits: true,
        limits: acl.limits.clone(),
    }
}
