//! Programs give their new file the owner of the old one, and give up if they cannot. That decides no access here, so
//! it succeeds, and changes nobody's rights.

use super::{guessing, spelling};
use crate::acl::Activity;
use crate::catalog::NodeId;
use crate::error::Result;
use crate::files::state::ReadTx;
use crate::policy::Object;

/// A program may have done no more than `stat` the document, so the folder is searched, up to so many names.
const MOST_SEARCHED: usize = 2000;

/// Whether the caller means, by giving their new file this owner, that a document beside it should keep its owner.
/// It will anyway, and the file stays the caller's.
pub fn is_keeping_owner(tx: &ReadTx<'_>, file: &Object, owner: u32) -> Result<bool> {
    let node = &file.node;
    if node.creator != tx.identity.actor || node.version().is_none() || !guessing::is_just_made(tx, node)? {
        return Ok(false);
    }
    let listing = tx.listing(node.parent)?;
    let start = file.route.anchor().map(|anchor| tx.node(anchor)).transpose()?.map(|it| it.origin().unwrap_or(it.id));
    let named = spelling::namesakes(node.name.as_bytes()).filter_map(|name| listing.children.get(name).copied());
    let opened = tx.files.uses.files(tx.identity.actor, node.parent);
    let others = opened.into_iter().chain(listing.children.values().copied().take(MOST_SEARCHED));
    let is_saved_with = |id: NodeId| -> Result<bool> {
        let document = tx.find_node(id)?.filter(|it| it.uid == owner && it.version().is_some() && !it.is_side_file());
        let rights = document.map(|document| tx.rights_of(&tx.identity, &document, file.route)).transpose()?;
        Ok(rights.is_some_and(|rights| rights.has(Activity::WRITE)))
    };
    start.into_iter().chain(named).chain(others).map(is_saved_with).find(|it| *it != Ok(false)).unwrap_or(Ok(false))
}
