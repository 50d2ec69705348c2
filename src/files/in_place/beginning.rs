//! Making a file ready to be written. The daemon may see none of the writes, so the old content is made safe first.

use std::fs::File;
use std::sync::Arc;

use crate::catalog::{Body, Node, Version, Writing};
use crate::content::{BlobId, Observed};
use crate::error::{Error, ErrorKind, Result};
use crate::files::handle::OpenFile;
use crate::files::lingering::locate_across_saves;
use crate::files::mode::{Intent, Opening};
use crate::files::set_id::{has_set_id, outdate_mode, without_set_id};
use crate::files::state::{Dms, ReadTx, WriteTx};
use crate::files::versioning::{expect_finishing, keep_current, may_be_mapped, record_writes};
use crate::files::writing::handing::{Opened, hand_out, require_writable};
use crate::files::writing::overtaking::{is_contested, locate_for_writing, overtake};
use crate::files::writing::writers::is_guest;
use crate::files::written::amends;
use crate::policy::{Caller, Location};
use crate::store::{Deed, FileChange, current, first_version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Plan {
    /// Go on in the current version.
    Continue,
    /// The blob becomes the earlier version as it is, and the writer gets an empty one.
    Swap,
    /// The blob stays, since an open inode cannot change it, and a copy becomes the earlier version.
    KeepCopy,
}

/// Returns the node and its blob, open for writing.
pub fn begin_writing(tx: &WriteTx<'_>, file: &FileChange, intent: Intent) -> Result<(Arc<Node>, File)> {
    let (content, before) = (tx.content, tx.node(file.id())?);
    let (plan, observed) = choose_plan(tx, &before, intent)?;
    let mut node = Node::clone(&*if plan == Plan::Continue { before.clone() } else { record_writes(tx, file)? });
    let mut version = current(&node)?.clone();
    match plan {
        Plan::Swap => {
            let number = keep_current(tx, file, &node, None)?;
            version = Version { number, ..first_version(tx, tx.delete_on_rollback(content.new_blob()?.0), 0) };
            (node.writing, node.modified, node.changed) = (Writing::Yes, tx.now, tx.now);
        }
        Plan::KeepCopy => {
            // Bytes that a backup shares stay as they are, and the writer gets the copy.
            let copy = (!observed.shared).then(|| tx.prepared.copy_of(&before)).transpose()?;
            let number = keep_current(tx, file, &node, copy)?;
            version = Version { number, ..first_version(tx, version.blob, version.size) };
            node.writing =
                if intent == Intent::Replace && observed.size > 0 { Writing::Yes } else { Writing::Tentative };
            tx.make_durable();
        }
        Plan::Continue if node.writing == Writing::No => node.writing = Writing::Yes,
        Plan::Continue if intent == Intent::Replace => {
            (version.author, version.time) = (tx.identity.actor, tx.now);
            if observed.size > 0 {
                node.writing = Writing::Yes;
            }
        }
        Plan::Continue => version.author = tx.identity.actor,
    }
    if observed.shared && plan != Plan::Swap {
        version.blob = unshare(tx, &before)?;
        if plan == Plan::Continue {
            tx.delete_on_commit(current(&before)?.blob);
        }
    }
    if version.checksum.take().is_some() {
        // After a power cut the old checksum must not stand against new bytes.
        tx.make_durable();
    }
    let opened = tx.prepared.open_for_writing(version.blob)?;
    if plan != Plan::Continue || before.writing == Writing::No {
        content.mark(version.blob)?;
    }
    node.body = Body::File(version);
    outdate_mode(tx, &before);
    if node.writing != Writing::Tentative {
        node.mode = without_set_id(node.mode);
    }
    expect_finishing(tx, node.id);
    Ok((file.put(tx, &node)?, opened))
}

fn choose_plan(tx: &ReadTx<'_>, node: &Node, intent: Intent) -> Result<(Plan, Observed)> {
    let version = current(node)?;
    let observed = tx.content.observe(version.blob)?;
    let is_untouched = node.writing == Writing::Tentative && observed.written.is_none();
    // Set-id bits outlast an opening only if a copy shows that nothing was changed.
    let amends = amends(tx, version, intent) && !has_set_id(node.mode);
    let is_vacant = intent == Intent::Replace && tx.files.open_files.successions.is_vacant(node);
    // A damaged version is not amended, or its checksum would go, and with it all trace of the damage.
    let is_damaged =
        || Ok::<_, Error>(node.writing == Writing::No && version.checksum.is_some() && !tx.prepared.is_sound(version)?);
    let plan = if intent == Intent::Replace && observed.size > 0 && !is_in_use(tx, node)? {
        Plan::Swap
    } else if (node.is_side_file() || is_untouched || is_vacant || amends) && !is_damaged()? {
        Plan::Continue
    } else {
        Plan::KeepCopy
    };
    Ok((plan, observed))
}

fn is_in_use(tx: &ReadTx<'_>, node: &Node) -> Result<bool> {
    Ok(tx.files.open_files.is_open(node.inode) || may_be_mapped(tx, node)?)
}

/// Gives a backup that a save has left, which shares its bytes with a version, bytes of its own.
fn unshare(tx: &WriteTx<'_>, node: &Arc<Node>) -> Result<BlobId> {
    if is_in_use(tx, node)? {
        return Err(Error::new(ErrorKind::Busy, "this copy of a version cannot be changed while it is open"));
    }
    tx.make_durable();
    tx.prepared.copy_of(node)
}

pub fn open_for_writing(
    dms: &Dms,
    caller: &Caller,
    location: Location,
    opening: Opening,
    intent: Intent,
) -> Result<OpenFile> {
    let opened = dms.write(caller, |tx| {
        let slot = tx.files.open_files.slot(caller.uid)?;
        let found = match locate_for_writing(tx, location, opening) {
            // A refusal holds even if a save has overtaken the opening.
            Err(error) if error.kind == ErrorKind::Stale => {
                return require_writable(tx, &locate_across_saves(tx, location)?).and(Err(error));
            }
            found => found?,
        };
        let (permit, before) = (require_writable(tx, &found)?, &found.object.node);
        if is_contested(tx, before, opening) {
            return overtake(tx, permit, location, opening, slot);
        }
        let change = FileChange::begin(permit.clone());
        let (node, file) = match is_guest(tx, before, intent) {
            true => join_writing(tx, &change)?,
            false => begin_writing(tx, &change, intent)?,
        };
        tx.record(Deed::Wrote, &found.object)?;
        let opened = Opened { node: &node, blob: current(&node)?.blob, file, permit: Some(permit) };
        let open = hand_out(tx, location, opened, opening, slot)?;
        Ok(Some(if opening.truncate { open.replacing(before) } else { open }))
    });
    opened?.ok_or_else(Error::stale)
}

fn join_writing(tx: &WriteTx<'_>, file: &FileChange) -> Result<(Arc<Node>, File)> {
    let mut node = tx.node(file.id())?;
    if node.writing == Writing::Yes && has_set_id(node.mode) {
        node = file.update(tx, |file| file.mode = without_set_id(file.mode))?;
    }
    let opened = tx.prepared.open_for_writing(current(&node)?.blob)?;
    Ok((node, opened))
}
