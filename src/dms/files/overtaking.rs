//! A save that begins while another user's is under way. Nobody waits: the newcomer gets a new version and a new inode,
//! and the other goes on writing what is now the version before.
//!
//! The kernel has chosen the old inode for this `open` already, and an inode has one backing file. So the newcomer's
//! handle is *detached*: its reads and writes come to the daemon, which knows the right file.

use std::sync::Arc;
use std::time::Instant;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::table::{GRACE, Seat};
use super::writers::Part;
use super::{OpenFile, OpenMode, Opening, current};
use crate::catalog::{Node, NodeId, Serial, Version, Writing};
use crate::content::{Access, BlobId};
use crate::dms::audit::Action;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{ErrorKind, Place, Result};

/// The documents that have got a new inode though no program has put a new file in their place.
#[derive(Default)]
pub struct Successions(Mutex<FxHashMap<NodeId, Succession>>);

struct Succession {
    latest: Serial,
    /// The inode by which all their locks go, so that `flock 9>F` still excludes. Each later handle has a share.
    first: Arc<Serial>,
    since: Instant,
    /// The latest inode was made for an `open` that is to be tried again.
    is_vacant: bool,
}

impl Successions {
    /// The inode by which a new handle's locks go, if that is not its own.
    pub(super) fn enter(&self, id: NodeId, serial: Serial, is_writer: bool) -> Option<Arc<Serial>> {
        let mut all = self.0.lock();
        let succession = all.get_mut(&id).filter(|succession| succession.latest == serial)?;
        succession.is_vacant &= !is_writer;
        Some(Arc::clone(&succession.first))
    }

    /// Whether the current version is an empty one that waits for its writer.
    pub(super) fn is_vacant(&self, node: &Node) -> bool {
        let waits = |last: &Succession| last.is_vacant && last.latest == node.serial && last.since.elapsed() < GRACE;
        self.0.lock().get(&node.id).is_some_and(waits)
    }

    pub(super) fn note(&self, old: &Node, latest: Serial, is_vacant: bool) {
        let mut all = self.0.lock();
        let earlier = all.remove(&old.id).filter(|earlier| earlier.latest == old.serial);
        let first = earlier.map_or_else(|| Arc::new(old.serial), |earlier| earlier.first);
        all.insert(old.id, Succession { latest, first, since: Instant::now(), is_vacant });
    }

    pub(super) fn forget_unused(&self, is_open: impl Fn(Serial) -> bool) {
        self.0.lock().retain(|_, Succession { first, since, .. }| {
            since.elapsed() < GRACE || Arc::strong_count(first) > 1 || is_open(**first)
        });
    }
}

/// The kernel tries an `open` twice. If saves have overtaken both attempts, the writer gets a detached handle. Not so one
/// who could map it, and thereby change the finished version that the inode still has.
pub(super) fn locate_for_writing(tx: &Tx<'_>, place: Place, opening: Opening) -> Result<Found> {
    let may_detach = tx.caller.has_just_looked_up && opening.mode == OpenMode::Write;
    match tx.locate_visible(place) {
        Err(error) if error.kind == ErrorKind::Stale && may_detach => {
            tx.kernel_knows.set(false);
            Ok(tx.just_replaced(place)?.ok_or(error)?.0)
        }
        located => located,
    }
}

/// Whether this opening would cut into another user's save.
pub(super) fn is_contested(tx: &Tx<'_>, node: &Node, opening: Opening) -> bool {
    let rival = |actor, part| (part == Part::Saving && actor != tx.identity.actor).then_some(());
    opening.truncate
        && !node.is_side_file()
        && tx.dms.open_files.find_writer(node.serial, |writer| rival(writer.actor, writer.part)).is_some()
}

/// Begins the caller's version. `None` means that the kernel is to try again, and so find the new inode.
pub(super) fn overtake(
    tx: &Tx<'_>,
    permit: &Permit,
    (place, found): (Place, &Found),
    opening: Opening,
    seat: Seat,
) -> Result<Option<OpenFile>> {
    let (old, writer, content) = (Arc::clone(&found.object.node), tx.edit(permit)?, &tx.dms.content);
    tx.kernel_knows.set(false);
    if old.writing == Writing::Tentative {
        // It may be unchanged so far, but its writer is not done.
        writer.update(old.id, |node| node.writing = Writing::Yes)?;
    }
    let blob = if tx.dms.is_shared() { content.empty_blob() } else { tx.adopt(content.new_blob()?.0) };
    let mut node = tx.replace_content(permit, old.id, tx.first_version(blob, 0), Serial(writer.new_id()?))?;
    if !tx.dms.is_shared() {
        node = writer.update(old.id, |node| node.writing = Writing::Yes)?;
        tx.expect_settling(node.id);
    }
    tx.record(Action::Write, &found.object, None)?;
    // A mapping of a detached handle would show the other file, so one that can be mapped is the last resort.
    let is_vacant = opening.mode != OpenMode::Write && !tx.caller.has_just_looked_up;
    let (serial, before) = (node.serial, Arc::clone(&old));
    tx.on_commit(move |dms| dms.open_files.successions.note(&before, serial, is_vacant));
    if is_vacant {
        return Ok(None);
    }
    let file = if tx.dms.is_shared() { tx.begin_draft(&node)? } else { content.open_blob(blob, Access::ReadWrite)? };
    Ok(Some(tx.hand_out(place, &node, blob, file, opening, seat).replacing(&old)))
}

/// Brings the row of a version up to date that was pushed aside while it was written. `old` is the node as it was then.
pub(super) fn record_size(tx: &Tx<'_>, old: &Node, blob: BlobId) -> Result<()> {
    let pushed_aside = tx.earlier_version(old.id, current(old)?.number)?;
    let Some(version) = pushed_aside.filter(|version| version.blob == blob && version.checksum.is_none()) else {
        return Ok(());
    };
    let size = tx.dms.content.observe(blob)?.size;
    Ok(tx.edit(&tx.already_permitted())?.put_earlier_version(old.id, &Version { size, ..version })?)
}

/// The document that an open inode belongs to, or did until a save.
pub(super) fn document_behind(tx: &Tx<'_>, serial: Serial) -> Result<Option<Arc<Node>>> {
    match (tx.node_by_serial(serial)?, tx.dms.open_files.retired(serial)) {
        (None, Some(retired)) => Ok(tx.find_node(retired.node.id)?),
        (node, _) => Ok(node),
    }
}
