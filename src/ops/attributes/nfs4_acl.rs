//! The caller's rights as an NFSv4 ACL, for Samba.
//!
//! Samba checks a request itself before it asks the drive. Left to the mode bits, it would refuse a colleague who has
//! Write. It must not be told "everything" either: where its own check passes and the drive refuses, it sets a file's
//! DOS attributes as root.

use crate::acl::Activity;
use crate::files::{ReadTx, require_readable, require_writable};
use crate::policy::{Delete, Found, Rename};

// The bits of an access mask, from RFC 7530, section 6.2.1.3.
const READ_DATA: u32 = 0x1;
const WRITE_DATA: u32 = 0x2;
const APPEND_DATA: u32 = 0x4;
const READ_NAMED_ATTRS: u32 = 0x8;
const WRITE_NAMED_ATTRS: u32 = 0x10;
const EXECUTE: u32 = 0x20;
const READ_ATTRIBUTES: u32 = 0x80;
const WRITE_ATTRIBUTES: u32 = 0x100;
const DELETE: u32 = 0x1_0000;
const READ_ACL: u32 = 0x2_0000;
const WRITE_ACL: u32 = 0x4_0000;
const WRITE_OWNER: u32 = 0x8_0000;
const SYNCHRONIZE: u32 = 0x10_0000;
const SEE: u32 = READ_NAMED_ATTRS | READ_ATTRIBUTES | READ_ACL | SYNCHRONIZE;
const READ: u32 = READ_DATA | EXECUTE;
/// On a folder these two mean adding a file and a folder.
const WRITE: u32 = WRITE_DATA | APPEND_DATA;
/// Windows programs ask for the last two out of habit. The share has Samba ignore what they then set.
const DESCRIBE: u32 = WRITE_NAMED_ATTRS | WRITE_ATTRIBUTES | WRITE_ACL | WRITE_OWNER;

/// One entry in XDR, which allows `EVERYONE@` what the caller may do. Each caller gets their own answer.
pub fn nfs4_acl(tx: &ReadTx<'_>, found: &Found) -> Vec<u8> {
    const WHO: &[u8] = b"EVERYONE@";
    let (entries, allow, flags) = (1, 0, 0);
    let words = [entries, allow, flags, nfs4_mask(tx, found), WHO.len() as u32];
    let mut acl: Vec<u8> = words.into_iter().flat_map(u32::to_be_bytes).chain(WHO.iter().copied()).collect();
    acl.resize(acl.len().next_multiple_of(4), 0);
    acl
}

fn nfs4_mask(tx: &ReadTx<'_>, found: &Found) -> u32 {
    let has = |activity| found.is_node() && found.object.rights.has(activity);
    let only_if = |condition: bool, bits: u32| if condition { bits } else { 0 };
    // Windows knows one right for deleting and renaming, and a save renames. The drive tells them apart.
    if found.is_folder() {
        // Whoever may save some document here may add side files, so adding is left to the drive.
        let removes = has(Activity::DELETE_FOL) || has(Activity::RENAME);
        return SEE | READ | WRITE | only_if(has(Activity::WRITE), DESCRIBE) | only_if(removes, DELETE);
    }
    let removes = has(Activity::WRITE)
        || (found.is_node() && (tx.allows(Delete, &found.object) || tx.allows(Rename, &found.object)));
    SEE | only_if(require_readable(tx, found).is_ok(), READ)
        | only_if(require_writable(tx, found).is_ok(), WRITE | DESCRIBE)
        | only_if(removes, DELETE)
}
