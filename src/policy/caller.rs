//! Who calls, and who that is to the store.

use std::sync::Arc;

use super::progress::Progress;
use crate::acl::{HolderId, Subject};
use crate::catalog::{self, Actor};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Door {
    /// The kernel waits for the answer, with locks held.
    Drive,
    Command,
}

/// An identity, and the door that it came by.
#[derive(Clone, Debug)]
pub struct Caller {
    pub uid: u32,
    pub gid: u32,
    standing: Standing,
    is_the_store: bool,
    pub door: Door,
    /// Set by a door that can show it, and that can tell when the caller has gone.
    pub progress: Option<Arc<Progress>>,
    /// The inode asked about was under its name during this same system call.
    pub has_just_looked_up: bool,
}

impl Caller {
    pub fn new(owner: Owner, uid: u32, gid: u32) -> Self {
        let standing = if owner.makes_administrator(uid) { Standing::Administrator } else { Standing::Ordinary };
        Self { uid, gid, standing, is_the_store: false, door: Door::Command, progress: None, has_just_looked_up: false }
    }

    /// The store itself, for the work that it does unasked. The table of actions says what that may be. `uid` is the
    /// owner's, or that of the user whose work it finishes.
    pub fn the_store(owner: Owner, uid: u32) -> Self {
        Self { is_the_store: true, ..Self::new(owner, uid, owner.gid) }
    }

    pub(super) fn acting_as(&self, user: HolderId, uid: u32) -> Self {
        Self { standing: Standing::ActingAs(user, uid), ..self.clone() }
    }

    pub fn is_administrator(&self) -> bool {
        self.standing == Standing::Administrator
    }

    pub fn is_the_store(&self) -> bool {
        self.is_the_store
    }

    pub fn through(self, door: Door) -> Self {
        Self { door, ..self }
    }

    /// Tells the door how far a long command has come, and fails if nobody waits for it any more.
    pub fn advance(&self, doing: &str, done: usize, total: usize) -> Result<()> {
        self.progress.iter().for_each(|progress| progress.report(doing, done as u64, total as u64));
        self.require_waiting()
    }

    pub fn require_waiting(&self) -> Result<()> {
        self.progress.as_ref().map_or(Ok(()), |progress| progress.require_wanted())
    }
}

/// Somebody whose rights can be asked for.
#[derive(Clone, Debug)]
pub struct Identity {
    pub actor: Actor,
    /// `None` for a uid that is no user's.
    pub subject: Option<Arc<Subject>>,
    pub is_administrator: bool,
}

impl Identity {
    pub fn of_caller(catalog: &catalog::ReadTx<'_>, caller: &Caller) -> Result<Self> {
        let user = match caller.standing {
            Standing::ActingAs(user, uid) => catalog::user_with_uid(catalog, uid)?.filter(|current| *current == user),
            _ => catalog::user_with_uid(catalog, caller.uid)?,
        };
        Ok(Self {
            actor: user.map_or(Actor::from_uid(caller.uid), Actor::from_user),
            subject: user.map(|user| catalog::subject(catalog, user)).transpose()?,
            is_administrator: caller.is_administrator(),
        })
    }

    pub fn is_known(&self) -> bool {
        self.is_administrator || self.subject.is_some()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Standing {
    Ordinary,
    Administrator,
    /// An administrator who has chosen to act as this user, who has this uid.
    ActingAs(HolderId, u32),
}

/// The uid and gid of the store's folder.
#[derive(Clone, Copy, Debug)]
pub struct Owner {
    pub uid: u32,
    pub gid: u32,
}

impl Owner {
    pub fn makes_administrator(self, uid: u32) -> bool {
        uid == 0 || uid == self.uid
    }
}
