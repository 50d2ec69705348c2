//! A save that a full disk cuts short is undone when its file is closed, so that the document reads as before.
//!
//! Where space is short from the start, the save's writes go through the daemon, which so knows whether the last one
//! failed. Of a save with passthrough it knows only that the disk was full at the end.

use std::sync::atomic::Ordering;

use jiff::Timestamp;

use crate::catalog::{Inode, Version, Writing};
use crate::error::{Error, ErrorKind, Result};
use crate::files::handle::{OpenFile, Save};
use crate::files::lingering::document_behind;
use crate::files::memory::writers::Part;
use crate::files::mode::AMENDING;
use crate::files::state::{Dms, WriteTx};
use crate::files::versioning::renew_inode;
use crate::files::written::as_written;
use crate::policy::{Object, true_path};
use crate::store::{Deed, FileChange, all_versions, current};

pub const CUT_SHORT: &str = "the disk was full";

/// What becomes of the bytes that a save has written when it is undone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remains {
    Dropped,
    Kept,
}

/// Fails for a handle whose save has been undone.
pub fn require_standing(open: &OpenFile) -> Result<()> {
    match open.save.as_ref().filter(|save| save.is_undone.load(Ordering::Relaxed)) {
        Some(save) if save.is_over_quota.load(Ordering::Relaxed) => {
            Err(Error::new(ErrorKind::OverQuota, "a quota was used up, so this save has been undone"))
        }
        Some(_) => Err(Error::new(ErrorKind::NoSpace, "the disk was full, so this save has been undone")),
        None => Ok(()),
    }
}

/// For each `close` of a descriptor. That may be only a child's copy, so a save that may be a log is left to go on.
pub fn undo_if_failed(dms: &Dms, open: &OpenFile) -> Result<()> {
    match &open.save {
        Some(save) if save.has_failed.load(Ordering::Relaxed) && remains_of(open, save) == Remains::Dropped => {
            undo(dms, open, save, Remains::Dropped)
        }
        _ => Ok(()),
    }
}

/// For a handle's end. A save that the daemon has not seen may have just fitted, so its bytes are kept.
pub fn undo_if_doubtful(dms: &Dms, open: &OpenFile) -> Result<()> {
    match &open.save {
        Some(save) if save.has_failed.load(Ordering::Relaxed) => undo(dms, open, save, remains_of(open, save)),
        Some(save) if !open.is_watched && dms.content.is_full() => undo(dms, open, save, Remains::Kept),
        _ => Ok(()),
    }
}

fn undo(dms: &Dms, open: &OpenFile, save: &Save, remains: Remains) -> Result<()> {
    let Some(inode) = open.inode().filter(|_| require_standing(open).is_ok()) else { return Ok(()) };
    let mut undone = None;
    dms.files.backend.while_undoing(inode, &mut || {
        undone = dms.write(&open.caller, |tx| undo_in_catalog(tx, open, inode, (save.modified, remains)))?;
        save.is_undone.store(undone.is_some(), Ordering::Relaxed);
        Ok(undone == Some(Remains::Dropped))
    })?;
    if undone == Some(Remains::Dropped) {
        // The space comes free now, however long the file stays open.
        open.file.set_len(0)?;
    }
    Ok(())
}

/// Takes the version `own`, if the catalog has it yet, out of the document's way. Returns false if there is nothing
/// among the `others` to fall back on.
fn take_back_save(
    tx: &WriteTx<'_>,
    (file, inode): (&FileChange, Inode),
    own: Option<Version>,
    others: &[Version],
    (modified, remains): (Timestamp, Remains),
) -> Result<bool> {
    let node = &tx.node(file.id())?;
    let mut newest = current(node)?.clone();
    let is_current = own.as_ref().is_some_and(|own| own.blob == newest.blob);
    let mut own = own.map(|own| Version { comment: Some(CUT_SHORT.to_owned()), ..own });
    if let Some(own) = own.as_mut().filter(|_| is_current) {
        let is_whole = |version: &&Version| {
            version.comment.as_deref() != Some(CUT_SHORT) && !tx.files.backend.is_unfinished(tx.files, version.blob)
        };
        let Some(before) = others.iter().rfind(is_whole) else { return Ok(false) };
        file.remove_earlier(tx, before.number)?;
        // The current version has the highest number.
        let keeps_number = remains == Remains::Dropped && others.last() == Some(before);
        newest = Version { number: if keeps_number { before.number } else { own.number }, ..before.clone() };
        own.number = before.number;
    }
    match (own, remains) {
        (Some(own), Remains::Kept) => file.put_earlier(tx, &own)?,
        (Some(own), Remains::Dropped) => {
            file.remove_earlier(tx, own.number)?;
            tx.delete_on_commit(own.blob);
        }
        (None, _) => {}
    }
    if is_current || node.inode == inode {
        // An open inode cannot change its file.
        renew_inode(tx, file)?;
        file.update(tx, |node| {
            (node.version, node.writing) = (newest, Writing::No);
            (node.modified, node.changed) = (modified, tx.now);
        })?;
    }
    Ok(true)
}

/// What was synced has been promised, and a file that has been open for long may be a log.
fn remains_of(open: &OpenFile, save: &Save) -> Remains {
    let is_old = Timestamp::now().duration_since(open.opened) > AMENDING;
    if is_old || save.is_synced.load(Ordering::Relaxed) { Remains::Kept } else { Remains::Dropped }
}

/// Returns what has become of the save's bytes, if it was undone.
fn undo_in_catalog(
    tx: &WriteTx<'_>,
    open: &OpenFile,
    inode: Inode,
    (modified, remains): (Timestamp, Remains),
) -> Result<Option<Remains>> {
    let files = &tx.files.open_files;
    // Those who write in place would be left with a file that is no longer the document.
    let is_shared = files.find_writer(inode, |writer| (writer.part != Part::Saving).then_some(())).is_some();
    let Some(node) = document_behind(tx, inode)?.filter(|_| !is_shared) else { return Ok(None) };
    let is_alone =
        files.writers(inode).len() == 1 && files.edit_writer(&open.slot, |own| own.was_joined) == Some(false);
    let remains = if is_alone { remains } else { Remains::Kept };
    let mut versions = all_versions(tx, &*as_written(tx, &node)?)?;
    let Some(own) = tx.files.backend.save_of(open, &versions) else { return Ok(None) };
    let own = versions.extract_if(.., |version| Some(version.blob) == own).next();
    let file = FileChange::begin(open.permit()?.follow(inode, &node)?);
    if !take_back_save(tx, (&file, inode), own, &versions, (modified, remains))? {
        return Ok(None);
    }
    log::warn!("{}: a save was undone, since {CUT_SHORT} or a quota used up", true_path(tx, &node)?);
    tx.record(Deed::UndidSave, &Object::direct(node))?;
    tx.make_durable();
    Ok(Some(remains))
}
