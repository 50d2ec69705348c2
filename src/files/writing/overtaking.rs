//! A save that begins while another user's is under way. Nobody waits: the newcomer gets a new version and a new inode,
//! and the other goes on writing what is now the version before.
//!
//! The kernel has chosen the old inode for this `open` already, and an inode has one backing file. So the newcomer's
//! handle is *detached*: its reads and writes come to the daemon, which knows the right file.

use std::sync::Arc;

use super::handing::{Opened, hand_out};
use crate::catalog::{Node, Writing};
use crate::error::{ErrorKind, Result};
use crate::files::handle::OpenFile;
use crate::files::lingering::just_replaced;
use crate::files::memory::handles::HandleSlot;
use crate::files::memory::writers::Part;
use crate::files::mode::{OpenMode, Opening};
use crate::files::naming::finding::locate_visible;
use crate::files::state::{ReadTx, WriteTx};
use crate::files::versioning::{expect_finishing, replace_content};
use crate::policy::{Found, Location, Permit, WriteContent};
use crate::store::{Deed, FileChange, first_version};

/// The kernel tries an `open` twice. If saves have overtaken both attempts, the writer gets a detached handle. Not so one
/// who could map it, and thereby change the finished version that the inode still has.
pub fn locate_for_writing(tx: &ReadTx<'_>, location: Location, opening: Opening) -> Result<Found> {
    let may_detach = tx.caller.has_just_looked_up && opening.mode == OpenMode::Write;
    match locate_visible(tx, location) {
        Err(error) if error.kind == ErrorKind::Stale && may_detach => {
            tx.note_side_effect();
            Ok(just_replaced(tx, location)?.ok_or(error)?.0)
        }
        located => located,
    }
}

/// Whether this opening would cut into another user's save.
pub fn is_contested(tx: &ReadTx<'_>, node: &Node, opening: Opening) -> bool {
    let rival = |actor, part| (part == Part::Saving && actor != tx.identity.actor).then_some(());
    opening.truncate
        && !node.is_side_file()
        && tx.files.open_files.find_writer(node.inode, |writer| rival(writer.actor, writer.part)).is_some()
}

/// Begins the caller's version. `None` means that the kernel is to try again, and so find the new inode.
pub fn overtake(
    tx: &WriteTx<'_>,
    permit: Permit<WriteContent>,
    location: Location,
    opening: Opening,
    slot: HandleSlot,
) -> Result<Option<OpenFile>> {
    let (old, change) = (Arc::clone(&permit.object().node), FileChange::begin(permit.clone()));
    tx.note_side_effect();
    if old.writing == Writing::Tentative {
        // It may be unchanged so far, but its writer is not done.
        change.update(tx, |file| file.writing = Writing::Yes)?;
    }
    let content = tx.files.backend.new_content(tx)?;
    let blob = content.blob;
    replace_content(tx, &change, first_version(tx, blob, 0), tx.new_inode()?)?;
    let node = change.update(tx, |file| file.writing = content.writing)?;
    tx.record(Deed::Wrote, permit.object())?;
    // A mapping of a detached handle would show the other file, so one that can be mapped is the last resort.
    let is_vacant = opening.mode != OpenMode::Write && !tx.caller.has_just_looked_up;
    let (inode, before) = (node.inode, Arc::clone(&old));
    tx.on_commit(move |files| files.open_files.successions.note(&before, inode, is_vacant));
    if is_vacant {
        if node.writing != Writing::No {
            expect_finishing(tx, node.id);
        }
        return Ok(None);
    }
    let permit = permit.follow(inode, &node)?;
    let file = tx.files.backend.open_new(tx, &permit, content)?;
    let opened = Opened { node: &node, blob, file, permit: Some(permit) };
    Ok(Some(hand_out(tx, location, opened, opening, slot)?.replacing(&old)))
}
