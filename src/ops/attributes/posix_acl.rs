//! Programs give their new file the POSIX ACL of the old one, and give up if they cannot. It sets only the mode bits.

use super::stat::set_attributes;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{AttributeChange, Dms, locate_across_saves};
use crate::policy::{Caller, Location};
use crate::store::Notice;

pub const POSIX_ACL: &[u8] = b"system.posix_acl_access";
// The tags of acl(5) as Linux stores them.
const OWNER: u16 = 0x01;
const GROUP: u16 = 0x04;
const MASK: u16 = 0x10;
const OTHERS: u16 = 0x20;

/// Takes the mode bits from a POSIX ACL that is copied onto a file which the caller is writing, as `cp -p` does.
/// On any other file somebody means the ACL itself, and must hear that it would not count.
pub fn set_posix_acl(dms: &Dms, caller: &Caller, location: Location, acl: &[u8]) -> Result<()> {
    let unsupported = || Error::new(ErrorKind::Unsupported, "POSIX ACLs are not kept");
    let node = dms.read(caller, |tx| {
        let node = locate_across_saves(tx, location)?.object.node;
        let is_writing = dms.files.open_files.writers(node.inode).contains(&tx.identity.actor);
        if is_writing { Ok(node) } else { Err(unsupported()) }
    })?;
    let mode = Some((node.mode & !0o777) | mode_of(acl).ok_or_else(unsupported)?);
    set_attributes(dms, caller, location, AttributeChange { mode, ..AttributeChange::default() })?;
    dms.publish(caller, vec![Notice::Attributes(node.inode)]);
    Ok(())
}

/// After four bytes of version, each entry is a tag and its permissions, of two bytes each, and an id of four.
fn mode_of(acl: &[u8]) -> Option<u32> {
    let (entries, _) = acl.get(4..)?.as_chunks::<8>();
    let bits = |tag: u16| entries.iter().find(|entry| entry[..2] == tag.to_le_bytes()).map(|it| u32::from(it[2] & 7));
    Some(bits(OWNER)? << 6 | bits(MASK).or(bits(GROUP))? << 3 | bits(OTHERS)?)
}
