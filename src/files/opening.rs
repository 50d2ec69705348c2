//! The life of a handle: opening, writing, flushing and closing.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::backend::Closed;
use super::handle::OpenFile;
use super::lingering::locate_across_saves;
use super::memory::meter::Allowance;
use super::mode::{Intent, OpenMode, Opening};
use super::saving::outputs;
use super::space::room::{allowance_under, require_room, take_room, with_room};
use super::state::{Dms, ReadTx};
use super::writing::full_disk;
use super::writing::handing::require_writable;
use super::writing::writers::{admit, succeed};
use super::written::amends;
use crate::catalog::{self, Version};
use crate::content::is_lack_of_space;
use crate::error::{ErrorKind, Result};
use crate::policy::{Caller, Location};

pub fn open_file(dms: &Dms, caller: &Caller, location: Location, opening: Opening) -> Result<OpenFile> {
    let allowance = opening.intent().map_or(Ok(None), |intent| room_for_writing(dms, caller, location, intent))?;
    let mut open = dms.files.backend.open(dms, caller, location, opening)?.under(allowance);
    open.is_at_risk |= open.save.is_some() && dms.content.is_short_of_space();
    // Only now is the old content safe. A new blob is left alone: ext4 flushes a truncated file when it is closed.
    let empty = || {
        if opening.truncate && open.file.metadata()?.len() > 0 {
            open.file.set_len(0)?;
        }
        Ok(())
    };
    match empty().and_then(|()| outputs::cover(dms, caller, &open.usage)) {
        Ok(()) => Ok(open),
        Err(error) => close_file(dms, open).and(Err(error)),
    }
}

pub fn close_file(dms: &Dms, open: OpenFile) -> Result<()> {
    let Some(inode) = open.inode() else { return Ok(()) };
    let undone = full_disk::undo_if_doubtful(dms, &open);
    let OpenFile { file, slot, writer, caller, location, blob, .. } = open;
    // It is remembered only for as long as it is open.
    let retired = writer.as_ref().and_then(|_| dms.files.open_files.retired(inode)).map(|retired| retired.node);
    let closed =
        Closed { inode, route: location.route, blob, door: caller.door, was_writable: writer.is_some(), retired };
    drop((file, slot));
    let passed_on = undone.and(writer.map_or(Ok(()), |(writer, _)| succeed(dms, inode, writer)));
    dms.files.backend.after_closing(dms, closed).and(passed_on)
}

/// For each `close` of a descriptor. It fails unless what has been written is the store's now.
pub fn flush(dms: &Dms, open: &OpenFile) -> Result<()> {
    full_disk::undo_if_failed(dms, open)?;
    full_disk::require_standing(open)?;
    open.inode().filter(|_| open.is_writable()).map_or(Ok(()), |inode| dms.files.backend.flush(dms, inode, None))
}

/// Makes the file's bytes, and all that has been done to the tree, survive a power cut.
pub fn sync_file(dms: &Dms, open: &OpenFile) -> Result<()> {
    full_disk::require_standing(open)?;
    open.save.iter().for_each(|save| save.is_synced.store(true, Ordering::Relaxed));
    dms.files.backend.sync(dms, open)
}

/// `truncate`, by name.
pub fn truncate(dms: &Dms, caller: &Caller, location: Location, size: u64) -> Result<()> {
    let mut open =
        open_file(dms, caller, location, Opening { mode: OpenMode::Write, truncate: size == 0, exclusive: false })?;
    open.watch();
    let resized = if size == 0 { Ok(()) } else { resize(dms, &open, size) };
    let stored = resized.and_then(|()| flush(dms, &open));
    close_file(dms, open).and(stored)
}

/// Does a write that has come to the daemon. The inner result is that of the write itself.
pub fn write_through<T>(
    dms: &Dms,
    open: &OpenFile,
    span: Span,
    write: impl FnOnce(&File) -> io::Result<T>,
) -> Result<io::Result<T>> {
    full_disk::require_standing(open)?;
    admit(dms, open)?;
    let room = room_for(dms, open, span);
    let is_over_quota = room.as_ref().is_err_and(|error| error.kind == ErrorKind::OverQuota);
    let written = if is_over_quota { Err(rustix::io::Errno::DQUOT.into()) } else { room.map(|()| write(&open.file))? };
    if let Some(save) = open.save.as_ref().filter(|_| written.as_ref().err().is_none_or(is_lack_of_space)) {
        save.has_failed.store(written.is_err(), Ordering::Relaxed);
        save.is_over_quota.store(is_over_quota, Ordering::Relaxed);
    }
    Ok(written)
}

/// `ftruncate`. Cutting to nothing what was there before the file was opened replaces the content.
pub fn resize(dms: &Dms, open: &OpenFile, size: u64) -> Result<()> {
    let _ = open.permit()?;
    // Whether a save has failed is not for this call to change: a program may tidy up by it.
    full_disk::require_standing(open).and_then(|()| admit(dms, open))?;
    room_for(dms, open, Span { offset: Some(0), length: size })?;
    // Saving in place, LibreOffice empties the file through one handle, and again through the one that it writes.
    let empties = size == 0 && open.file.metadata()?.len() > 0;
    if let Some(inode) = open.inode().filter(|_| empties) {
        dms.files.backend.before_emptying(dms, open, inode)?;
    }
    Ok(open.file.set_len(size)?)
}

pub fn sync_everything(dms: &Dms) -> Result<()> {
    dms.content.sync_all()?;
    dms.engine().sync()
}

/// The bytes that a write covers. With no offset, they follow the end of the file.
#[derive(Clone, Copy)]
pub struct Span {
    pub offset: Option<u64>,
    pub length: u64,
}

fn room_for(dms: &Dms, open: &OpenFile, Span { offset, length }: Span) -> Result<()> {
    let Some(allowance) = &open.allowance else { return Ok(()) };
    let size = open.file.metadata()?.len();
    take_room(dms, Some(allowance), offset.unwrap_or(size).saturating_add(length).saturating_sub(size))
}

/// A document that is changed in place needs room for one more version.
fn room_for_writing(dms: &Dms, caller: &Caller, location: Location, intent: Intent) -> Result<Option<Allowance>> {
    let ask = |tx: &ReadTx<'_>| {
        if catalog::quotas(tx)?.is_empty() {
            return Ok((None, 0));
        }
        let found = locate_across_saves(tx, location)?;
        let node = Arc::clone(&require_writable(tx, &found)?.object().node);
        let is_copied =
            |version: &&Version| intent == Intent::Alter && !node.is_side_file() && !amends(tx, version, intent);
        let copy = node.version().filter(is_copied).map_or(0, |version| version.size);
        Ok((allowance_under(tx, require_room(tx, &node)?, Some(node.id)), copy))
    };
    let (allowance, copy) = with_room(dms, || dms.read(caller, ask))?;
    take_room(dms, allowance.as_ref(), copy).map(|()| allowance)
}
