//! An entry: what one holder is granted, how far and for how long.

use jiff::Timestamp;

use super::{Activity, ActivitySet, HolderId, HolderKind};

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
    /// It is part of a [`Limit`](super::Limit).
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
