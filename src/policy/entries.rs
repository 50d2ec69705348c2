//! Entries from names, and back.

use std::collections::HashSet;

use super::holders::holder_named;
use super::view::View;
use crate::acl::{Acl, Activity, ActivitySet, Entry, EntryText, Grant, NO_AUTH, Reach, Source};
use crate::catalog;
use crate::error::{Error, ErrorKind, Result};

/// The entries that ENTRY arguments stand for, standing ones first so that timed ones come to lie over them.
pub fn entries_from(view: &View<'_>, texts: &[EntryText]) -> Result<Vec<Entry>> {
    let mut met = HashSet::new();
    if let Some(second) = texts.iter().find(|text| !met.insert((&text.holder, text.until.is_some()))) {
        let error = Error::new(ErrorKind::Invalid, format!("{} has two entries", second.holder));
        return Err(error.hint("list all of a holder's activities in one entry, with commas between them"));
    }
    let mut entries = texts.iter().map(|text| entry_from(view, text)).collect::<Result<Vec<_>>>()?;
    entries.sort_by_key(|entry| entry.until.is_some());
    Ok(entries)
}

pub fn activity_named(view: &View<'_>, name: &str) -> Result<Activity> {
    view.activities.named(name).map(|definition| definition.activity).ok_or_else(|| {
        Error::new(ErrorKind::NotFound, format!("there is no activity {}", name.escape_debug()))
            .hint("dmsfs activity list")
    })
}

pub fn activities_named(view: &View<'_>, names: &[String]) -> Result<ActivitySet> {
    names.iter().map(|name| activity_named(view, name)).collect()
}

pub fn entry_text(view: &View<'_>, entry: &Entry) -> Result<EntryText> {
    let activities = match entry.grant {
        Grant::NoAuth => vec![NO_AUTH.to_owned()],
        Grant::Activities(activities) => view.activities.names(activities),
    };
    let holder = catalog::holder(view, entry.holder)?.name;
    Ok(EntryText { holder, activities, here: entry.reach == Reach::Here, until: entry.until })
}

/// The entries that have not expired and whose holder still exists, by priority and name.
pub fn entries_in_force(view: &View<'_>, acl: &Acl) -> Result<Vec<(EntryText, Source)>> {
    let mut texts = Vec::new();
    for entry in &acl.entries {
        if !entry.has_expired(view.now) && !catalog::holder(view, entry.holder)?.removed {
            texts.push((entry_text(view, entry)?, entry.source));
        }
    }
    texts.sort_by_cached_key(|(text, _)| (text.holder.clone(), text.until));
    Ok(texts)
}

/// `acl` with these entries set. Expired ones go, so that they do not pile up against the limit.
pub fn acl_with(view: &View<'_>, acl: &Acl, entries: &[Entry]) -> Acl {
    let mut acl = acl.clone();
    if !entries.is_empty() {
        acl.entries.retain(|entry| !entry.has_expired(view.now));
    }
    entries.iter().for_each(|entry| acl.set(*entry));
    acl
}

fn entry_from(view: &View<'_>, text: &EntryText) -> Result<Entry> {
    text.check().map_err(|cause| Error::new(ErrorKind::Invalid, cause))?;
    if let Some(until) = text.until.filter(|until| *until <= view.now) {
        return Err(Error::new(ErrorKind::Invalid, format!("{until} is in the past")).hint("give a later time"));
    }
    let holder = holder_named(view, &text.holder)?;
    let grant =
        if text.is_no_auth() { Grant::NoAuth } else { Grant::Activities(activities_named(view, &text.activities)?) };
    let reach = if text.here { Reach::Here } else { Reach::Subtree };
    Ok(Entry { reach, until: text.until, ..Entry::standing(holder.id, holder.name.kind, grant) })
}

/// Whether two ACLs differ in the order of their entries at most.
pub fn is_same(one: &Acl, other: &Acl) -> bool {
    let entries = |acl: &Acl| acl.entries.iter().copied().collect::<HashSet<_>>();
    one == other || (one.inherits == other.inherits && one.limits == other.limits && entries(one) == entries(other))
}
