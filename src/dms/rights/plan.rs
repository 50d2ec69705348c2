//! What all changes of ACLs share: they are planned whole, guarded against two mistakes, and can be rehearsed.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::entries::is_same;
use super::{Impact, limits};
use crate::acl::{Acl, Activity, Entry, Grant, Reach};
use crate::dms::access::Object;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Result, Route};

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

pub(super) struct Edit {
    pub object: Object,
    pub permit: Permit,
    pub acl: Acl,
}

/// Every check of a plan is made before its first edit, so that no edit decides about another.
pub(super) struct Plan {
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

impl Dms {
    pub(super) fn revise(
        &self,
        caller: &Caller,
        manner: Manner,
        plan: impl FnOnce(&Tx<'_>) -> Result<Plan>,
    ) -> Result<AclChange> {
        if !manner.dry_run {
            return self.change(caller, |tx| tx.carry_out(plan(tx)?, manner));
        }
        let (change, comparison) = self.rehearse(caller, |tx| {
            let plan = plan(tx)?;
            let mut edited = BTreeSet::new();
            for Edit { object, .. } in &plan.edits {
                edited.extend(limits::followers(tx, &object.node)?.into_iter().chain([object.node.id]));
            }
            let survey = tx.survey_access(plan.route, Some(&edited))?;
            Ok((tx.carry_out(plan, manner)?, tx.compare(survey)?))
        })?;
        Ok(AclChange { impact: Some(comparison.impact()), ..change })
    }
}

impl Tx<'_> {
    pub(super) fn carry_out(&self, plan: Plan, manner: Manner) -> Result<AclChange> {
        let Plan { edits, mut warnings, to_review, .. } = plan;
        let first = edits.first().map(|edit| self.label(&edit.object)).transpose()?;
        let mut narrowed = Vec::new();
        for edit in edits.iter().filter(|edit| edit.acl.entries.iter().any(|entry| entry.reach == Reach::Here)) {
            if self.is_admin_below(&edit.object)? {
                narrowed.push((&edit.object, self.label(&edit.object)?));
            }
        }
        for edit in &edits {
            let stored = self.store_acl(&edit.permit, &edit.object, edit.acl.clone())?;
            if !edit.object.node.has_own_acl() {
                warnings.extend(self.lockout_from_link(&stored)?);
            }
        }
        for (folder, path) in narrowed {
            if !self.is_admin_below(folder)? {
                warnings.push(format!("what lies below {path} no longer inherits your own Admin"));
            }
        }
        for edit in edits.iter().filter(|_| !manner.force) {
            match self.likely_mistake(edit)? {
                Some(mistake) if manner.dry_run => warnings.push(format!("{mistake}, which needs --force")),
                Some(mistake) => {
                    return Err(Error::new(ErrorKind::NotPermitted, mistake).hint("add --force if you mean it"));
                }
                None => {}
            }
        }
        if let Some((edit, label)) = edits.first().zip(first) {
            warnings.extend(self.warnings(&edit.object, &label, &to_review)?);
        }
        let changed = edits.iter().filter(|edit| !is_same(&edit.object.node.acl, &edit.acl)).count() as u64;
        Ok(AclChange { changed, warnings, impact: None })
    }

    /// Whether the caller's Admin flows down from a folder, as its ACL is now. A store administrator needs none.
    fn is_admin_below(&self, object: &Object) -> Result<bool> {
        match &self.identity.subject {
            Some(subject) if object.node.is_folder() && !object.rights.unlimited => {
                let chain = self.chain(&self.node(object.node.id)?, object.route)?;
                Ok(chain.granted_below(subject, self.now).contains(Activity::ADMIN))
            }
            _ => Ok(false),
        }
    }

    fn likely_mistake(&self, edit: &Edit) -> Result<Option<String>> {
        let Edit { object, acl, .. } = edit;
        if !self.object(self.node(object.node.id)?, object.route)?.rights.has_control() {
            return Ok(Some(format!("this takes away your own Admin on {}", self.label(object)?)));
        }
        let shuts =
            |old: &Entry| old.grant == Grant::NoAuth && old.reach == Reach::Subtree && !old.has_expired(self.now);
        let is_narrowed = |old: &Entry| {
            let of_holder = || acl.entries.iter().filter(|new| new.holder == old.holder);
            of_holder().any(|new| new.reach == Reach::Here) && of_holder().all(|new| new.reach == Reach::Here)
        };
        let has_contents = object.node.is_folder() || object.node.origin().is_some();
        let Some(lifted) = object.node.acl.entries.iter().find(|old| has_contents && shuts(old) && is_narrowed(old))
        else {
            return Ok(None);
        };
        let (holder, path) = (self.holder(lifted.holder)?.name, self.label(object)?);
        Ok(Some(format!("an entry for {path} alone lifts the NoAuth of {holder} from all that lies below it")))
    }
}
