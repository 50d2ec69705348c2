//! Limits: the protection that a file keeps from a document whose bytes it may hold.
//!
//! A limit is a copy of that document's ACL. The rule runs once more for it, as if it stood on a folder between the
//! file and its real folder, and a user holds only what every run gives. So a limit never adds a right, and the file's
//! own entries can still make exceptions.

use std::iter;

use jiff::Timestamp;

use super::{
    Acl, Activities, Activity, ActivitySet, Cause, Entry, Grant, HolderId, Limit, Reach, Source, Step, Subject, Taken,
    rule,
};

impl Limit {
    pub fn new(document: i64, cause: Cause, acl: &Acl) -> Self {
        let taken = if cause == Cause::Successor { Taken::Once } else { Taken::First };
        let entries = acl.entries.iter().map(|entry| Entry { reach: Reach::Subtree, source: Source::Limit, ..*entry });
        Self { document, cause, taken, acl: Acl { entries: entries.collect(), inherits: acl.inherits, limits: vec![] } }
    }

    /// Leaves the file to those whom its own entries name.
    pub fn to_nobody(document: i64, cause: Cause) -> Self {
        Self { taken: Taken::Once, ..Self::new(document, cause, &Acl { inherits: false, ..Acl::default() }) }
    }

    /// The same limit for a file that is made from the one that has it.
    pub fn passed_on(&self, cause: Cause) -> Self {
        Self { cause, taken: if cause == Cause::Successor { Taken::Once } else { self.taken }, ..self.clone() }
    }

    pub fn admits_nobody(&self) -> bool {
        !self.acl.inherits && self.acl.entries.is_empty()
    }

    /// What its entries do for a user. `chain` begins with the ACL that has this limit.
    pub fn steps<'a>(
        &'a self,
        subject: &Subject,
        chain: impl Iterator<Item = &'a Acl> + Clone,
        now: Timestamp,
    ) -> impl Iterator<Item = Step> {
        rule::decide(subject, self.inserted_in(chain), now).steps.into_iter().filter(|step| step.level == 1)
    }

    fn inserted_in<'a>(
        &'a self,
        chain: impl Iterator<Item = &'a Acl> + Clone,
    ) -> impl Iterator<Item = &'a Acl> + Clone {
        chain.clone().take(1).chain(iter::once(&self.acl)).chain(chain.skip(1))
    }

    fn has_effect(&self) -> bool {
        let all = Grant::Activities(Activity::ADMIN.into());
        !self.acl.inherits || self.acl.entries.iter().any(|entry| entry.grant != all)
    }
}

/// What the rule grants on the object whose ACL comes first in `chain`, within that ACL's limits.
pub fn granted_within_limits<'a>(
    subject: &Subject,
    chain: impl Iterator<Item = &'a Acl> + Clone,
    now: Timestamp,
    activities: &Activities,
) -> ActivitySet {
    let limits = chain.clone().take(1).flat_map(|own| &own.limits);
    limits.fold(rule::granted(subject, chain.clone(), now), |granted, limit| {
        let held = |granted| activities.spelled_out(granted);
        let allowed = held(rule::granted(subject, limit.inserted_in(chain.clone()), now));
        match limit.cause {
            Cause::NamedAfter | Cause::Successor => held(granted) & allowed,
            Cause::MadeBeside if allowed.contains(Activity::READ_FILE) => granted,
            Cause::MadeBeside => held(granted) & allowed & held(rule::granted(subject, chain.clone().take(1), now)),
        }
    })
}

impl Acl {
    /// Adds the limits that say something new.
    pub fn add_limits(&mut self, limits: impl IntoIterator<Item = Limit>) {
        for limit in limits {
            // A limit that may be lifted again cannot stand in for one that lasts.
            let covers = |known: &Limit| {
                known.acl == limit.acl
                    && (limit.cause == Cause::MadeBeside
                        || (known.cause != Cause::MadeBeside && known.document == limit.document))
            };
            if !self.limits.iter().any(covers) {
                self.limits.push(limit);
            }
        }
    }

    /// Takes in that a document now has another ACL. That can narrow the file further, but never past its first limit.
    pub fn follow(&mut self, document: i64, acl: &Acl) {
        let is_first = |limit: &&Limit| limit.document == document && limit.taken == Taken::First;
        // The new limit must last as long as any other from that document.
        let first = self.limits.iter().filter(is_first).min_by_key(|limit| limit.cause == Cause::MadeBeside);
        let Some(first) = first.cloned() else { return };
        let latest = Limit { taken: Taken::Latest, ..Limit::new(document, first.cause, acl) };
        self.limits.retain(|limit| limit.document != document || limit.taken != Taken::Latest);
        self.limits.extend((latest.acl != first.acl && latest.has_effect()).then_some(latest));
    }

    /// Removes a holder's entries from the limits, which then no longer follow their documents.
    pub fn unset_in_limits(&mut self, holder: HolderId) {
        let names_holder = |limit: &&Limit| limit.acl.entries.iter().any(|entry| entry.holder == holder);
        let documents: Vec<i64> = self.limits.iter().filter(names_holder).map(|limit| limit.document).collect();
        for limit in self.limits.iter_mut().filter(|limit| documents.contains(&limit.document)) {
            limit.acl.unset(holder);
            limit.taken = Taken::Once;
        }
        self.limits.retain(Limit::has_effect);
    }

    /// The entries of all its limits.
    pub fn limit_entries(&self) -> impl Iterator<Item = &Entry> {
        self.limits.iter().flat_map(|limit| &limit.acl.entries)
    }

    /// Whether its entries may leave somebody with less than the ACLs `above` give them, whoever is a member of what.
    pub fn is_narrower<'a>(
        &self,
        above: impl Iterator<Item = &'a Acl> + Clone,
        now: Timestamp,
        activities: &Activities,
    ) -> bool {
        let narrows = |entry: &Entry| {
            let Grant::Activities(own) = entry.grant else { return true };
            let own = activities.spelled_out(own);
            let mut overwritten = above.clone().flat_map(|acl| &acl.entries).filter(|far| far.holder == entry.holder);
            overwritten.any(|far| matches!(far.grant, Grant::Activities(far) if !far.without(own).is_empty()))
        };
        !self.inherits || self.entries.iter().any(|entry| !entry.has_expired(now) && narrows(entry))
    }
}
