//! Putting links into users' inboxes.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::origin::{give_own_acl, resolve_origin};
use crate::acl::{Entry, EntryText, HolderKind, HolderName};
use crate::catalog::Holder;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx};
use crate::policy::{
    Caller, GrantByLink, Object, Route, SendLinkTo, StorePath, entries_from, identity_of, refuse, user_named,
};
use crate::store::{Deed, long_write, put_in_inbox};

#[derive(Debug, Serialize, Deserialize)]
pub struct SendLink {
    pub path: StorePath,
    pub recipients: Vec<String>,
    /// What each link's own ACL gives its recipient. With none, the links have the origin's ACL.
    pub grant: Vec<String>,
    pub until: Option<Timestamp>,
}

/// Without the links' names, which would tell the sender what else an inbox holds.
#[derive(Debug, Serialize, Deserialize)]
pub struct Sent {
    pub recipients: Vec<String>,
}

pub fn send_link(dms: &Dms, caller: &Caller, request: SendLink) -> Result<Sent> {
    long_write(dms, caller, "sending", |tx| {
        let origin = resolve_origin(tx, &request.path)?;
        tx.require(SendLinkTo, &origin)?;
        if !request.grant.is_empty() {
            tx.require(GrantByLink, &origin)?;
        } else if request.until.is_some() {
            return Err(Error::new(ErrorKind::Invalid, "only a grant can have an end"));
        }
        let mut users = request.recipients.iter().map(|name| recipient(tx, name)).collect::<Result<Vec<_>>>()?;
        users.sort_by(|one, other| one.name.cmp(&other.name));
        users.dedup();
        for user in &users {
            let entries = entries_for(tx, user, &origin, &request)?;
            let link = give_own_acl(tx, put_in_inbox(tx, tx.authorize(SendLinkTo, &origin)?, user)?, &entries)?;
            tx.record(Deed::SentLink { to: user.name.clone(), link: link.node.id }, &origin)?;
        }
        Ok(Sent { recipients: users.into_iter().map(|user| user.name.name).collect() })
    })
}

fn recipient(tx: &ReadTx<'_>, name: &str) -> Result<Holder> {
    user_named(tx, name).map_err(|error| match name.parse::<HolderName>() {
        Ok(holder) if holder.kind != HolderKind::User && error.kind == ErrorKind::NotFound => {
            Error::new(error.kind, format!("{} is no user, and only users have an inbox", name.escape_debug()))
                .hint("name each user, or let them all in with dmsfs acl set")
        }
        _ => error,
    })
}

/// The own ACL of a recipient's link. Refuses a link that they could not see.
fn entries_for(tx: &ReadTx<'_>, user: &Holder, origin: &Object, request: &SendLink) -> Result<Vec<Entry>> {
    if request.grant.is_empty() {
        if tx.rights_of(&identity_of(tx, user)?, &origin.node, Route::Direct)?.sees() {
            return Ok(Vec::new());
        }
        let refusal = refuse(tx, origin, "send", &format!("{} may not see it", user.name.name));
        return Err(refusal.hint("an Admin of it can send it with --grant ReadFile"));
    }
    let (holder, activities) = (user.name.clone(), request.grant.clone());
    let text = EntryText { holder, activities, here: false, until: request.until };
    if text.is_no_auth() {
        return Err(Error::new(ErrorKind::Invalid, "NoAuth would hide the link from its recipient"));
    }
    entries_from(tx, &[text])
}
