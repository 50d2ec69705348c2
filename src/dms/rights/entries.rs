//! Entries from names and back, and the one way by which an ACL is stored.

use std::collections::HashSet;

use crate::acl::{Acl, Activity, ActivitySet, Entry, EntryText, Grant, NO_AUTH, Reach, Scope, Source};
use crate::catalog::{Node, Role};
use crate::dms::access::{Object, scope};
use crate::dms::audit::Action;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Result, Route, limits};

impl Tx<'_> {
    /// The entries that ENTRY arguments stand for, standing ones first so that timed ones come to lie over them.
    pub fn entries_from(&self, texts: &[EntryText]) -> Result<Vec<Entry>> {
        let mut met = HashSet::new();
        if let Some(second) = texts.iter().find(|text| !met.insert((&text.holder, text.until.is_some()))) {
            let error = Error::new(ErrorKind::Invalid, format!("{} has two entries", second.holder));
            return Err(error.hint("list all of a holder's activities in one entry, with commas between them"));
        }
        let mut entries = texts.iter().map(|text| self.entry_from(text)).collect::<Result<Vec<_>>>()?;
        entries.sort_by_key(|entry| entry.until.is_some());
        Ok(entries)
    }

    /// Replaces these holders' entries on an object, and returns the object as it then is.
    pub fn apply_entries(&self, permit: &Permit, object: &Object, entries: &[Entry]) -> Result<Object> {
        self.store_acl(permit, object, self.acl_with(&self.node(object.node.id)?.acl, entries))
    }

    pub fn activity_named(&self, name: &str) -> Result<Activity> {
        self.activities.named(name).map(|definition| definition.activity).ok_or_else(|| {
            Error::new(ErrorKind::NotFound, format!("there is no activity {}", name.escape_debug()))
                .hint("dmsfs activity list")
        })
    }

    pub fn activities_named(&self, names: &[String]) -> Result<ActivitySet> {
        names.iter().map(|name| self.activity_named(name)).collect()
    }

    pub fn entry_text(&self, entry: &Entry) -> Result<EntryText> {
        let activities = match entry.grant {
            Grant::NoAuth => vec![NO_AUTH.to_owned()],
            Grant::Activities(activities) => self.activities.names(activities),
        };
        let holder = self.holder(entry.holder)?.name;
        Ok(EntryText { holder, activities, here: entry.reach == Reach::Here, until: entry.until })
    }

    /// The entries that have not expired and whose holder still exists, by priority and name.
    pub(super) fn entries_in_force(&self, acl: &Acl) -> Result<Vec<(EntryText, Source)>> {
        let mut texts = Vec::new();
        for entry in &acl.entries {
            if !entry.has_expired(self.now) && !self.holder(entry.holder)?.removed {
                texts.push((self.entry_text(entry)?, entry.source));
            }
        }
        texts.sort_by_cached_key(|(text, _)| (text.holder.clone(), text.until));
        Ok(texts)
    }

    /// `acl` with these entries set. Expired ones go, so that they do not pile up against the limit.
    pub(super) fn acl_with(&self, acl: &Acl, entries: &[Entry]) -> Acl {
        let mut acl = acl.clone();
        if !entries.is_empty() {
            acl.entries.retain(|entry| !entry.has_expired(self.now));
        }
        entries.iter().for_each(|entry| acl.set(*entry));
        acl
    }

    pub(super) fn store_acl(&self, permit: &Permit, object: &Object, acl: Acl) -> Result<Object> {
        // `require_control` lets a store administrator pass, who would mean the link's own ACL and replace another.
        if self.is_origin_of(&object.node, object.route)? {
            return Err(self.refuse(object, super::target::CHANGE, "that cannot be done through a link"));
        }
        let node = self.node(object.node.id)?;
        // Also where nothing changes: the state that the caller asks for may itself not be on the disk yet.
        self.make_durable();
        if is_same(&node.acl, &acl) {
            return self.object(node, object.route);
        }
        self.require_fit(object, &node, &acl)?;
        let change = self.acl_change(&node.acl, &acl)?;
        if let Some(origin) = self.find_origin(&node)? {
            let detail = format!("link {} has its own ACL changed: {change}", node.id.0);
            self.record(Action::Link, &self.object(origin, Route::Direct)?, Some(detail))?;
        }
        self.record(Action::Acl, object, Some(change))?;
        let node = self.edit(permit)?.update(node.id, |node| (node.acl, node.changed) = (acl, self.now))?;
        super::limits::pass_on(self, permit, &node)?;
        self.object(node, object.route)
    }

    fn entry_from(&self, text: &EntryText) -> Result<Entry> {
        text.check().map_err(|cause| Error::new(ErrorKind::Invalid, cause))?;
        if let Some(until) = text.until.filter(|until| *until <= self.now) {
            return Err(Error::new(ErrorKind::Invalid, format!("{until} is in the past")).hint("give a later time"));
        }
        let holder = self.holder_named(&text.holder)?;
        let grant =
            if text.is_no_auth() { Grant::NoAuth } else { Grant::Activities(self.activities_named(&text.activities)?) };
        let reach = if text.here { Reach::Here } else { Reach::Subtree };
        Ok(Entry { reach, until: text.until, ..Entry::standing(holder.id, holder.name.kind, grant) })
    }

    fn require_fit(&self, object: &Object, node: &Node, acl: &Acl) -> Result<()> {
        let unfit = |kind, cause: &str| Err(Error::new(kind, format!("{} {cause}", self.label(object)?)));
        if node.role != Role::Ordinary {
            return unfit(ErrorKind::Invalid, "is a further original or a side file, and has no ACL of its own");
        }
        if node.origin().is_some() && !acl.inherits {
            return unfit(ErrorKind::Invalid, "is a link, which never inherits from its folder");
        }
        if acl.entries.len() > limits::ENTRIES_PER_ACL {
            let cause = format!("can have at most {} entries; put its users into groups", limits::ENTRIES_PER_ACL);
            return unfit(ErrorKind::Limit, &cause);
        }
        let origin = self.find_origin(node)?;
        if scope(origin.as_deref().unwrap_or(node)) == Scope::Folder {
            return Ok(());
        }
        for entry in &acl.entries {
            let Grant::Activities(granted) = entry.grant else { continue };
            let idle = granted.without(self.activities.held_on(granted, Scope::Document));
            if let Some(name) = self.activities.names(idle).first() {
                return unfit(ErrorKind::Invalid, &format!("is no folder, and {name} is an activity for folders"));
            }
        }
        Ok(())
    }

    pub fn acl_change(&self, before: &Acl, after: &Acl) -> Result<String> {
        Ok(format!("{} -> {}", self.acl_in_a_line(before)?, self.acl_in_a_line(after)?))
    }

    pub fn acl_in_a_line(&self, acl: &Acl) -> Result<String> {
        let entries = acl.entries.iter().map(|entry| Ok(self.entry_text(entry)?.to_string()));
        let mut parts = entries.collect::<Result<Vec<_>>>()?;
        parts.extend((!acl.inherits).then(|| "inherit off".to_owned()));
        for limit in &acl.limits {
            parts.push(format!("limit from object {} {}", limit.document, self.acl_in_a_line(&limit.acl)?));
        }
        Ok(format!("[{}]", parts.join("; ")))
    }
}

/// Whether two ACLs differ in the order of their entries at most.
pub(super) fn is_same(one: &Acl, other: &Acl) -> bool {
    let entries = |acl: &Acl| acl.entries.iter().copied().collect::<HashSet<_>>();
    one == other || (one.inherits == other.inherits && one.limits == other.limits && entries(one) == entries(other))
}
