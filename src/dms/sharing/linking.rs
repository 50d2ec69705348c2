//! Making document links, and keeping track of those to one origin.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::acl::{Entry, EntryText, HolderKind};
use crate::catalog::{Body, NodeId, Role};
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::LastLink;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Name, Result, Route, StorePath};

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

impl Dms {
    pub fn make_link(&self, caller: &Caller, request: MakeLink) -> Result<Linked> {
        self.change(caller, |tx| {
            let origin = tx.resolve_origin(&request.origin, "link to")?;
            if !request.entries.is_empty() {
                let _ = tx.require_control(&origin, "give an own ACL to a link to")?;
            }
            let entries = tx.entries_from(&request.entries)?;
            let (permit, folder, name) = tx.require_destination(&origin, &request.link)?;
            let link = tx.add_link(&permit, &origin, &folder, name, &entries)?;
            let detail = format!("link {} leads here; it is {}", link.node.id.0, tx.true_path(&link.node)?);
            tx.record(Action::Link, &origin, Some(detail))?;
            let warnings = tx.lockout_from_link(&link)?.into_iter().collect();
            Ok(Linked { id: link.node.id, path: tx.path_of(&link)?, warnings })
        })
    }

    pub fn list_links(&self, caller: &Caller, origin: StorePath) -> Result<Vec<LinkInfo>> {
        self.read(caller, |tx| {
            let origin = tx.resolve(&origin, LastLink::Follow)?;
            let _ = tx.require_control(&origin, "list the links to")?;
            let (users, mut links) = (tx.holders(HolderKind::User)?, Vec::new());
            for link in tx.links_to(origin.node.id)? {
                links.push(LinkInfo {
                    id: link.id,
                    path: tx.known_path(Route::Direct, &link)?,
                    maker: tx.actor_name(link.creator)?,
                    made: link.modified,
                    recipient: tx.recipient_of(&link, &users)?,
                    own_acl: link.has_own_acl().then(|| tx.entry_lines(&link.acl.entries)).transpose()?,
                });
            }
            Ok(links)
        })
    }

    /// Lets an origin's Admin remove a link that `rm` cannot reach, such as one in somebody's inbox.
    pub fn remove_link(&self, caller: &Caller, RemoveLink { origin: path, link }: RemoveLink) -> Result<()> {
        self.change(caller, |tx| {
            let origin = tx.resolve(&path, LastLink::Follow)?;
            let permit = tx.require_control(&origin, "remove a link to")?;
            let Some(node) = tx.find_node(link)?.filter(|node| node.origin() == Some(origin.node.id)) else {
                return Err(Error::new(ErrorKind::NotFound, format!("{path} has no link {}", link.0))
                    .hint(format!("dmsfs links {}", path.as_argument())));
            };
            tx.record(Action::Delete, &tx.object(node.clone(), Route::Direct)?, None)?;
            tx.record(Action::Link, &origin, Some(format!("link {} is removed", link.0)))?;
            tx.make_durable();
            tx.destroy(&permit, &node)
        })
    }
}

impl Tx<'_> {
    /// What a new link can be bound to. Links on the way are followed, so no link ever has another as its origin.
    pub(super) fn resolve_origin(&self, path: &StorePath, verb: &str) -> Result<Object> {
        let origin = self.resolve(path, LastLink::Follow)?;
        if origin.node.role != Role::Ordinary {
            let error = Error::new(ErrorKind::Unsupported, format!("{path} is a further original or a side file"));
            return Err(error.hint("name its document instead"));
        }
        // The new link would outlast the own ACL, and show who has rights on the origin.
        let reason = "what is reached by a link's own ACL cannot be passed on";
        let _ = self.require_that(!origin.rights.lent, &origin, verb, reason)?;
        Ok(origin)
    }

    /// The caller has seen to it that the name is free, and that the entries may be granted.
    pub(super) fn add_link(
        &self,
        permit: &Permit,
        origin: &Object,
        folder: &Object,
        name: Name,
        entries: &[Entry],
    ) -> Result<Object> {
        let draft = self.draft(permit, folder.node.id, name, Body::Link(origin.node.id))?;
        let link = self.object(self.add(permit, draft)?, folder.route)?;
        self.record(Action::Create, &link, None)?;
        if entries.is_empty() { Ok(link) } else { self.apply_entries(permit, &link, entries) }
    }

    /// The entries in force, as they are written.
    fn entry_lines(&self, entries: &[Entry]) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for entry in entries {
            if !entry.has_expired(self.now) && !self.holder(entry.holder)?.removed {
                lines.push(self.entry_text(entry)?.to_string());
            }
        }
        Ok(lines)
    }
}
