//! Programs give their new file the owner and the POSIX ACL of the old one, and give up if they cannot. Neither
//! decides access here, so both succeed, and change nobody's rights.

use crate::acl::Activity;
use crate::catalog::NodeId;
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{AttributeChange, Caller, Dms, Error, ErrorKind, Event, Place, Result};

pub const POSIX_ACL: &[u8] = b"system.posix_acl_access";

/// A program may have done no more than `stat` the document, so the folder is searched, up to so many names.
const MOST_SEARCHED: usize = 2000;

// The tags of acl(5) as Linux stores them.
const OWNER: u16 = 0x01;
const GROUP: u16 = 0x04;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;

/// Whether the caller means, by giving their new file this owner, that a document beside it should keep its owner.
/// It will anyway, and the file stays the caller's.
pub fn is_keeping_owner(tx: &Tx<'_>, file: &Object, owner: u32) -> Result<bool> {
    let node = &file.node;
    if node.creator != tx.identity.actor || node.version().is_none() || !super::guessing::is_just_made(tx, node)? {
        return Ok(false);
    }
    let listing = tx.listing(node.parent)?;
    let start = file.route.anchor().map(|anchor| tx.node(anchor)).transpose()?.map(|it| it.origin().unwrap_or(it.id));
    let named = super::spelling::namesakes(node.name.as_bytes()).filter_map(|name| listing.children.get(name).copied());
    let opened = tx.dms.uses.files(tx.identity.actor, node.parent);
    let others = opened.into_iter().chain(listing.children.values().copied().take(MOST_SEARCHED));
    let is_saved_with = |id: NodeId| -> Result<bool> {
        let document = tx.find_node(id)?.filter(|it| it.uid == owner && it.version().is_some() && !it.is_side_file());
        let rights = document.map(|document| tx.rights_of(&tx.identity, &document, file.route)).transpose()?;
        Ok(rights.is_some_and(|rights| rights.has(Activity::WRITE)))
    };
    start.into_iter().chain(named).chain(others).map(is_saved_with).find(|it| *it != Ok(false)).unwrap_or(Ok(false))
}

/// Takes the mode bits from a POSIX ACL that is copied onto a file which the caller is writing, as `cp -p` does.
/// On any other file somebody means the ACL itself, and must hear that it would not count.
pub fn set_posix_acl(dms: &Dms, caller: &Caller, place: Place, acl: &[u8]) -> Result<()> {
    let unsupported = || Error::new(ErrorKind::Unsupported, "POSIX ACLs are not kept");
    let node = dms.read(caller, |tx| {
        let node = tx.locate_across_saves(place)?.object.node;
        let is_writing = dms.open_files.writers(node.serial).contains(&tx.identity.actor);
        if is_writing { Ok(node) } else { Err(unsupported()) }
    })?;
    let mode = Some((node.mode & !0o777) | mode_of(acl).ok_or_else(unsupported)?);
    dms.set_attributes(caller, place, AttributeChange { mode, ..AttributeChange::default() })?;
    dms.publish(caller, vec![Event::Attributes(node.serial)]);
    Ok(())
}

/// After four bytes of version, each entry is a tag and its permissions, of two bytes each, and an id of four.
fn mode_of(acl: &[u8]) -> Option<u32> {
    let (entries, _) = acl.get(4..)?.as_chunks::<8>();
    let bits = |tag: u16| entries.iter().find(|entry| entry[..2] == tag.to_le_bytes()).map(|it| u32::from(it[2] & 7));
    Some(bits(OWNER)? << 6 | bits(MASK).or(bits(GROUP))? << 3 | bits(OTHERS)?)
}
