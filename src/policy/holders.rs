//! Holders by name, and the names of those who act.

use super::caller::Identity;
use super::view::View;
use crate::acl::{HolderKind, HolderName};
use crate::catalog::{self, Actor, Holder};
use crate::error::{Error, ErrorKind, Result};

pub fn holder_named(view: &View<'_>, name: &HolderName) -> Result<Holder> {
    catalog::find_holder(view, name)?.ok_or_else(|| {
        let kind = name.kind.word();
        Error::new(ErrorKind::NotFound, format!("there is no {kind} {}", name.name.escape_debug()))
            .hint(format!("dmsfs {kind} list"))
    })
}

/// Takes `ann` as well as `user:ann`.
pub fn user_named(view: &View<'_>, name: &str) -> Result<Holder> {
    let name = name.strip_prefix("user:").unwrap_or(name).to_owned();
    holder_named(view, &HolderName { kind: HolderKind::User, name })
}

pub fn identity_of(view: &View<'_>, user: &Holder) -> Result<Identity> {
    Ok(Identity {
        actor: Actor::from_user(user.id),
        subject: Some(catalog::subject(view, user.id)?),
        is_administrator: user.uid.is_some_and(|uid| view.is_administrator(uid)),
    })
}

pub fn actor_name(view: &View<'_>, actor: Actor) -> Result<String> {
    Ok(match (actor.user(), actor.bare_uid()) {
        (Some(user), _) => catalog::holder(view, user)?.name.name,
        (None, Some(0) | None) => "root".to_owned(),
        (None, Some(uid)) => format!("uid {uid}"),
    })
}
