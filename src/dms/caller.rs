//! Who calls, and who that is to the store.

use std::sync::Arc;

use super::transaction::Tx;
use super::{Dms, Error, ErrorKind, Progress, Result};
use crate::acl::{HolderId, HolderKind, HolderName, Subject};
use crate::catalog::{Actor, Holder, ReadTx};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Door {
    /// The kernel waits for the answer, with locks held.
    Drive,
    Command,
}

#[derive(Clone, Debug)]
pub struct Caller {
    pub(super) uid: u32,
    pub(super) gid: u32,
    administrator: bool,
    /// The user whom an administrator has chosen to act as, and that user's uid.
    acting: Option<(HolderId, u32)>,
    pub(super) door: Door,
    /// Set by a door that can show it, and that can tell when the caller has gone.
    pub progress: Option<Arc<Progress>>,
    /// The inode asked about was under its name during this same system call.
    pub has_just_looked_up: bool,
}

impl Caller {
    pub fn is_administrator(&self) -> bool {
        self.administrator && self.acting.is_none()
    }

    /// The same caller, with a request from the kernel.
    pub fn on_drive(self) -> Self {
        Self { door: Door::Drive, ..self }
    }
}

/// Somebody whose rights can be asked for.
#[derive(Clone, Debug)]
pub(super) struct Identity {
    pub actor: Actor,
    /// `None` for a uid that is no user's.
    pub subject: Option<Arc<Subject>>,
    pub is_administrator: bool,
}

impl Identity {
    pub fn of_caller(catalog: &ReadTx<'_>, caller: &Caller) -> Result<Self> {
        let user = match caller.acting {
            Some((user, uid)) => catalog.user_with_uid(uid)?.filter(|current| *current == user),
            None => catalog.user_with_uid(caller.uid)?,
        };
        Ok(Self {
            actor: user.map_or(Actor::from_uid(caller.uid), Actor::from_user),
            subject: user.map(|user| catalog.subject(user)).transpose()?,
            is_administrator: caller.is_administrator(),
        })
    }

    pub fn is_known(&self) -> bool {
        self.is_administrator || self.subject.is_some()
    }
}

impl Dms {
    pub fn caller(&self, uid: u32, gid: u32) -> Caller {
        Caller {
            uid,
            gid,
            administrator: self.is_administrator(uid),
            acting: None,
            door: Door::Command,
            progress: None,
            has_just_looked_up: false,
        }
    }

    /// The store itself, for the work that it does unasked.
    pub(super) fn itself(&self) -> Caller {
        self.caller(self.owner.0, self.owner.1)
    }

    /// Lets a store administrator act with a user's rights and no others.
    pub fn impersonate(&self, caller: &Caller, user: &str) -> Result<Caller> {
        self.read(caller, |tx| {
            let _ = tx.require_administrator("act as another user")?;
            let user = tx.user_named(user)?;
            Ok(Caller { acting: Some((user.id, user.uid.ok_or_else(Error::not_found)?)), ..caller.clone() })
        })
    }

    pub(super) fn is_administrator(&self, uid: u32) -> bool {
        uid == 0 || uid == self.owner.0
    }
}

impl Tx<'_> {
    pub fn holder_named(&self, name: &HolderName) -> Result<Holder> {
        self.find_holder(name)?.ok_or_else(|| {
            let kind = name.kind.word();
            Error::new(ErrorKind::NotFound, format!("there is no {kind} {}", name.name.escape_debug()))
                .hint(format!("dmsfs {kind} list"))
        })
    }

    /// Takes `ann` as well as `user:ann`.
    pub fn user_named(&self, name: &str) -> Result<Holder> {
        let name = name.strip_prefix("user:").unwrap_or(name).to_owned();
        self.holder_named(&HolderName { kind: HolderKind::User, name })
    }

    pub fn identity_of(&self, user: &Holder) -> Result<Identity> {
        Ok(Identity {
            actor: Actor::from_user(user.id),
            subject: Some(self.subject(user.id)?),
            is_administrator: user.uid.is_some_and(|uid| self.dms.is_administrator(uid)),
        })
    }

    pub fn actor_name(&self, actor: Actor) -> Result<String> {
        Ok(match (actor.user(), actor.bare_uid()) {
            (Some(user), _) => self.holder(user)?.name.name,
            (None, Some(0) | None) => "root".to_owned(),
            (None, Some(uid)) => format!("uid {uid}"),
        })
    }
}
