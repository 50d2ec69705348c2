//! Entries, and the list of them that stands on one node.

use jiff::Timestamp;

use super::{Activity, ActivitySet, HolderId, HolderKind, Limit, Subject};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Grant {
    NoAuth,
    /// As written, without the activities that these include. Never empty.
    Activities(ActivitySet),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Reach {
    Subtree,
    Here,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Source {
    /// Somebody set the entry.
    Set,
    /// The automatic entry of the object's creator.
    Creation,
    /// It is part of a [`Limit`].
    Limit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Entry {
    pub holder: HolderId,
    pub kind: HolderKind,
    pub grant: Grant,
    pub reach: Reach,
    pub until: Option<Timestamp>,
    pub source: Source,
}

impl Entry {
    /// An entry that flows down and does not expire.
    pub fn standing(holder: HolderId, kind: HolderKind, grant: Grant) -> Self {
        Self { holder, kind, grant, reach: Reach::Subtree, until: None, source: Source::Set }
    }

    pub fn of_creator(user: HolderId) -> Self {
        let admin = Grant::Activities(Activity::ADMIN.into());
        Self { source: Source::Creation, ..Self::standing(user, HolderKind::User, admin) }
    }

    pub fn has_expired(&self, now: Timestamp) -> bool {
        self.until.is_some_and(|until| until <= now)
    }
}

/// The entries on one node: for each holder at most a standing one, and a timed one that lies over it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct Acl {
    pub entries: Vec<Entry>,
    pub inherits: bool,
    /// Only a file has any.
    pub limits: Vec<Limit>,
}

impl Default for Acl {
    fn default() -> Self {
        Self { entries: Vec::new(), inherits: true, limits: Vec::new() }
    }
}

impl Acl {
    /// A timed entry replaces the holder's timed one. A standing entry replaces both, so that it holds at once.
    pub fn set(&mut self, entry: Entry) {
        self.entries.retain(|old| old.holder != entry.holder || (entry.until.is_some() && old.until.is_none()));
        self.entries.push(entry);
    }

    pub fn unset(&mut self, holder: HolderId) {
        self.entries.retain(|entry| entry.holder != holder);
    }

    /// The part of the list that concerns one user.
    pub fn concerning(&self, subject: &Subject) -> Self {
        let entries = self.entries.iter().filter(|entry| subject.is_in(entry.holder)).copied().collect();
        Self { entries, inherits: self.inherits, limits: self.limits.clone() }
    }

    /// Whether somebody who sees the parent might, now or later, not see this node. Every activity includes Read,
    /// so a grant never has that effect.
    pub fn may_hide_node(&self) -> bool {
        !self.inherits || !self.limits.is_empty() || self.entries.iter().any(|entry| entry.grant == Grant::NoAuth)
    }

    /// Whether somebody who sees this node might not see a child that has no entries.
    pub fn may_hide_children(&self) -> bool {
        self.entries.iter().any(|entry| entry.reach == Reach::Here)
    }
}
