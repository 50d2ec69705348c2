//! The set-uid and set-gid bits. They do nothing on the drive, but root's `cp -p` carries them off it. So they must
//! never stand on bytes, or with a mode, that the owner shown has not chosen.

use super::state::ReadTx;
use crate::catalog::Node;
use crate::store::Notice;

const SET_UID: u32 = 0o4000;
const SET_GID: u32 = 0o2000;

pub fn has_set_id(mode: u32) -> bool {
    mode & (SET_UID | SET_GID) != 0
}

/// The mode that a file is left with when its content, owner or group changes.
pub fn without_set_id(mode: u32) -> u32 {
    mode & !(SET_UID | SET_GID)
}

/// The mode that a node gets when the caller asks for `wanted`. Bits that are not theirs to set are dropped without an
/// error, as `chmod` drops set-gid, so that a colleague's `cp -p` succeeds.
pub fn granted_mode(tx: &ReadTx<'_>, node: &Node, wanted: u32) -> u32 {
    let wanted = wanted & 0o7777;
    if !has_set_id(wanted) {
        return wanted;
    }
    let own = match (tx.identity.is_administrator, tx.caller.uid == node.uid, tx.caller.gid == node.gid) {
        (true, ..) | (_, true, true) => SET_UID | SET_GID,
        // Anybody with Write may choose the group, and the kernel names only the caller's primary one.
        (_, true, false) => SET_UID,
        (_, false, _) => 0,
    };
    // Any other mode could let more people run the program, or change it.
    let standing = if node.is_folder() || node.mode == wanted { node.mode } else { 0 };
    without_set_id(wanted) | (wanted & (own | standing))
}

/// Whether somebody else may have the file mapped, and so can change it later without a trace.
pub fn is_mappable_by_others(tx: &ReadTx<'_>, node: &Node) -> bool {
    let files = &tx.files.open_files;
    let mut writers = files.writers(node.inode).into_iter().chain(node.version().map(|version| version.author));
    files.is_mappable(node.inode) && writers.any(|writer| writer != tx.identity.actor)
}

/// For a file that is about to be written. A write clears the bits with no commit that would tell of it.
pub fn outdate_mode(tx: &ReadTx<'_>, node: &Node) {
    if has_set_id(node.mode) {
        tx.announce(Notice::Attributes(node.inode));
    }
}
