//! A save that a full disk cuts short is undone when its file is closed, so that the document reads as before.
//!
//! Where space is short from the start, the save's writes go through the daemon, which so knows whether the last one
//! failed. Of a save with passthrough it knows only that the disk was full at the end.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use jiff::Timestamp;

use super::overtaking::document_behind;
use super::writers::Part;
use super::writing::AMENDING;
use super::{OpenFile, current};
use crate::catalog::{Body, Node, Serial, Version, Writing};
use crate::content::BlobId;
use crate::dms::audit::Action;
use crate::dms::transaction::Tx;
use crate::dms::{Dms, Error, ErrorKind, Result, Route};

pub(super) const CUT_SHORT: &str = "the disk was full";

/// A handle's part in replacing a document's content.
pub(super) struct Save {
    /// The document's time before.
    modified: Timestamp,
    /// The last write found no room.
    pub has_failed: AtomicBool,
    pub is_synced: AtomicBool,
    is_undone: AtomicBool,
}

/// What becomes of the bytes that a save has written when it is undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Remains {
    Dropped,
    Kept,
}

impl Save {
    pub fn over(document: &Node) -> Self {
        let [has_failed, is_synced, is_undone] = Default::default();
        Self { modified: document.modified, has_failed, is_synced, is_undone }
    }

    /// What was synced has been promised, and a file that has been open for long may be a log.
    fn remains(&self, open: &OpenFile) -> Remains {
        let is_old = Timestamp::now().duration_since(open.opened) > AMENDING;
        if is_old || self.is_synced.load(Ordering::Relaxed) { Remains::Kept } else { Remains::Dropped }
    }
}

/// Fails for a handle whose save has been undone.
pub(super) fn require_standing(open: &OpenFile) -> Result<()> {
    match open.save.as_ref().is_some_and(|save| save.is_undone.load(Ordering::Relaxed)) {
        true => Err(Error::new(ErrorKind::NoSpace, "the disk was full, so this save has been undone")),
        false => Ok(()),
    }
}

/// For each `close` of a descriptor. That may be only a child's copy, so a save that may be a log is left to go on.
pub(super) fn undo_if_failed(dms: &Dms, open: &OpenFile) -> Result<()> {
    match &open.save {
        Some(save) if save.has_failed.load(Ordering::Relaxed) && save.remains(open) == Remains::Dropped => {
            undo(dms, open, save, Remains::Dropped)
        }
        _ => Ok(()),
    }
}

/// For a handle's end. A save that the daemon has not seen may have just fitted, so its bytes are kept.
pub(super) fn undo_if_doubtful(dms: &Dms, open: &OpenFile) -> Result<()> {
    match &open.save {
        Some(save) if save.has_failed.load(Ordering::Relaxed) => undo(dms, open, save, save.remains(open)),
        Some(save) if !open.is_watched && dms.content.is_full() => undo(dms, open, save, Remains::Kept),
        _ => Ok(()),
    }
}

fn undo(dms: &Dms, open: &OpenFile, save: &Save, remains: Remains) -> Result<()> {
    let Some(serial) = open.serial().filter(|_| require_standing(open).is_ok()) else { return Ok(()) };
    let draft = dms.drafts.get(serial);
    let sending = draft.as_ref().map(|draft| draft.sending.lock());
    let undone = dms.change(&open.caller, |tx| {
        let files = &dms.open_files;
        // Those who write in place would be left with a file that is no longer the document.
        let is_shared = files.find_writer(serial, |writer| (writer.part != Part::Saving).then_some(())).is_some();
        let Some(node) = document_behind(tx, serial)?.filter(|_| !is_shared) else { return Ok(None) };
        let is_alone =
            files.writers(serial).len() == 1 && files.edit_writer(&open.seat, |own| own.was_joined) == Some(false);
        let remains = if is_alone { remains } else { Remains::Kept };
        let mut versions = tx.all_versions(&*tx.as_written(&node)?)?;
        let (is_under_way, own) = match &draft {
            Some(draft) => draft.save_begun_at(open.opened),
            None => (versions.iter().any(|own| own.blob == open.blob && own.time == open.opened), Some(open.blob)),
        };
        let own = versions.extract_if(.., |version| Some(version.blob) == own).next();
        if !is_under_way || !take_back(tx, (&node, serial), own, &versions, (save.modified, remains))? {
            return Ok(None);
        }
        let detail = format!("a save was undone, since {CUT_SHORT}");
        log::warn!("{}: {detail}", tx.true_path(&node)?);
        tx.record(Action::Restore, &tx.object(node, Route::Direct)?, Some(detail))?;
        tx.make_durable();
        Ok(Some(remains))
    })?;
    save.is_undone.store(undone.is_some(), Ordering::Relaxed);
    if undone == Some(Remains::Dropped) {
        draft.iter().for_each(|draft| draft.give_up());
        // The space comes free now, however long the file stays open.
        open.file.set_len(0)?;
    }
    drop(sending);
    Ok(())
}

/// Whether somebody is still saving the version that has this blob.
fn is_unfinished(dms: &Dms, blob: BlobId) -> bool {
    match dms.is_shared() {
        true => dms.drafts.saving(blob).is_some_and(|serial| !dms.open_files.writers(serial).is_empty()),
        false => dms.open_files.is_written(blob),
    }
}

/// Takes the version `own`, if the catalog has it yet, out of the document's way. Returns false if there is nothing
/// among the `others` to fall back on.
fn take_back(
    tx: &Tx<'_>,
    (node, serial): (&Arc<Node>, Serial),
    own: Option<Version>,
    others: &[Version],
    (modified, remains): (Timestamp, Remains),
) -> Result<bool> {
    let writer = tx.edit(&tx.already_permitted())?;
    let mut newest = current(node)?.clone();
    let is_current = own.as_ref().is_some_and(|own| own.blob == newest.blob);
    let mut own = own.map(|own| Version { comment: Some(CUT_SHORT.to_owned()), ..own });
    if let Some(own) = own.as_mut().filter(|_| is_current) {
        let is_whole =
            |version: &&Version| version.comment.as_deref() != Some(CUT_SHORT) && !is_unfinished(tx.dms, version.blob);
        let Some(before) = others.iter().rfind(is_whole) else { return Ok(false) };
        writer.remove_earlier_version(node.id, before.number)?;
        // The current version has the highest number.
        let keeps_number = remains == Remains::Dropped && others.last() == Some(before);
        newest = Version { number: if keeps_number { before.number } else { own.number }, ..before.clone() };
        own.number = before.number;
    }
    match (own, remains) {
        (Some(own), Remains::Kept) => writer.put_earlier_version(node.id, &own)?,
        (Some(own), Remains::Dropped) => {
            writer.remove_earlier_version(node.id, own.number)?;
            tx.abandon(own.blob);
        }
        (None, _) => {}
    }
    if is_current || node.serial == serial {
        // An open inode cannot change its file.
        tx.renew_inode(node)?;
        writer.update(node.id, |node| {
            (node.body, node.writing) = (Body::File(newest), Writing::No);
            (node.modified, node.changed) = (modified, tx.now);
        })?;
    }
    Ok(true)
}
