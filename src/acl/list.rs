//! The list that stands on one node: its entries, and its limits, each of which holds a list in turn.

use serde::{Deserialize, Serialize};

use super::{Entry, Grant, HolderId, Reach, Subject};

/// The entries on one node: for each holder at most a standing one, and a timed one that lies over it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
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

/// A copy of a document's ACL that narrows a file's own. `limit.rs` has the rules.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Limit {
    /// The id of the document that it was taken from, which may be gone.
    pub document: i64,
    pub cause: Cause,
    pub taken: Taken,
    /// It has no limits of its own.
    pub acl: Acl,
}

/// What the file has to do with the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Cause {
    NamedAfter,
    /// It was made while its maker worked on the document, and may be its next version. Such a limit takes nothing
    /// from those whom it lets read, and hides the file from all others.
    MadeBeside,
    /// It took the name that the document had just left.
    Successor,
}

/// Which state of the document's ACL a limit holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Taken {
    /// That at the file's making. Later states get a limit beside it.
    First,
    Latest,
    /// One state, and later ones do not count.
    Once,
}
