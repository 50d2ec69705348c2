//! Making document links, and keeping track of those to one origin.

use jiff::Timestamp;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::origin::{give_own_acl, resolve_origin};
use crate::acl::{Entry, EntryText, HolderKind};
use crate::catalog::{self, Holder, Node, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, require_destination, resolve};
use crate::policy::{
    Caller, GrantByLink, LinkTo, ListLinks, RemoveLinkTo, Route, StorePath, actor_name, entries_from, entry_text,
    known_path, lockout_from_link, path_of, true_path,
};
use crate::store::{Deed, INBOX, add_link, remove_link_to};

#[derive(Debug, Serialize, Deserialize)]
pub struct MakeLink {
    pub origin: StorePath,
    pub link: StorePath,
    /// The link's own ACL, unless there are none.
    pub entries: Vec<EntryText>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Linked {
    pub id: NodeId,
    pub path: StorePath,
    pub warnings: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct LinkInfo {
    pub id: NodeId,
    /// `/.dms/links/ID`, where the caller cannot see the folder that it lies in.
    pub path: Option<StorePath>,
    pub maker: String,
    pub made: Timestamp,
    /// Whom it was sent to, while it lies in their inbox.
    pub recipient: Option<String>,
    /// `None` if it has the origin's ACL.
    pub own_acl: Option<Vec<String>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RemoveLink {
    pub origin: StorePath,
    pub link: NodeId,
}

pub fn make_link(dms: &Dms, caller: &Caller, request: MakeLink) -> Result<Linked> {
    dms.write(caller, |tx| {
        let origin = resolve_origin(tx, &request.origin)?;
        let permit = tx.authorize(LinkTo, &origin)?;
        if !request.entries.is_empty() {
            tx.require(GrantByLink, &origin)?;
        }
        let entries = entries_from(tx, &request.entries)?;
        let link =
            give_own_acl(tx, add_link(tx, permit, require_destination(tx, &origin, &request.link)?.0)?, &entries)?;
        tx.record(Deed::Linked { link: link.node.id, path: Some(true_path(tx, &link.node)?) }, &origin)?;
        let warnings = lockout_from_link(tx, &link)?.into_iter().collect();
        Ok(Linked { id: link.node.id, path: path_of(tx, &link)?, warnings })
    })
}

pub fn list_links(dms: &Dms, caller: &Caller, origin: StorePath) -> Result<Vec<LinkInfo>> {
    dms.snapshot(caller, |tx| {
        let origin = resolve(tx, &origin, LastLink::Follow)?;
        tx.require(ListLinks, &origin)?;
        let users = catalog::holders(tx, HolderKind::User)?.into_iter().filter_map(|user| Some((user.personal?, user)));
        let (users, mut links) = (FxHashMap::from_iter(users), Vec::new());
        for link in tx.links_to(origin.node.id)? {
            links.push(LinkInfo {
                id: link.id,
                path: known_path(tx, Route::Direct, &link)?,
                maker: actor_name(tx, link.creator)?,
                made: link.modified,
                recipient: recipient_of(tx, &link, &users)?,
                own_acl: link.has_own_acl().then(|| entry_lines(tx, &link.acl.entries)).transpose()?,
            });
        }
        Ok(links)
    })
}

/// Lets an origin's Admin remove a link that `rm` cannot reach, such as one in somebody's inbox.
pub fn remove_link(dms: &Dms, caller: &Caller, RemoveLink { origin: path, link }: RemoveLink) -> Result<()> {
    dms.write(caller, |tx| {
        if remove_link_to(tx, tx.authorize(RemoveLinkTo, &resolve(tx, &path, LastLink::Follow)?)?, link)? {
            return Ok(());
        }
        Err(Error::new(ErrorKind::NotFound, format!("{path} has no link {}", link.0))
            .hint(format!("dmsfs links {}", path.as_argument())))
    })
}

/// The entries in force, as they are written.
fn entry_lines(tx: &ReadTx<'_>, entries: &[Entry]) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for entry in entries {
        if !entry.has_expired(tx.now) && !catalog::holder(tx, entry.holder)?.removed {
            lines.push(entry_text(tx, entry)?.to_string());
        }
    }
    Ok(lines)
}

/// The user in whose inbox somebody else's link lies. `users` has them by their personal folders.
fn recipient_of(tx: &ReadTx<'_>, link: &Node, users: &FxHashMap<NodeId, Holder>) -> Result<Option<String>> {
    let inbox = tx.find_node(link.parent)?.filter(|folder| folder.name.as_bytes() == INBOX.as_bytes());
    let owner = inbox.and_then(|inbox| users.get(&inbox.parent));
    Ok(owner.filter(|user| link.creator.user() != Some(user.id)).map(|user| user.name.name.clone()))
}
