//! The life of a handle: opening, writing, flushing and closing.

use std::fs::File;
use std::io;
use std::sync::atomic::Ordering;

use super::backend::Closed;
use super::handle::OpenFile;
use super::mode::{OpenMode, Opening};
use super::saving::outputs;
use super::state::Dms;
use super::writing::full_disk;
use super::writing::writers::{admit, succeed};
use crate::content::is_lack_of_space;
use crate::error::Result;
use crate::policy::{Caller, Location};

pub fn open_file(dms: &Dms, caller: &Caller, location: Location, opening: Opening) -> Result<OpenFile> {
    let mut open = dms.files.backend.open(dms, caller, location, opening)?;
    open.is_at_risk = open.save.is_some() && dms.content.is_short_of_space();
    // Only now is the old content safe. A new blob is left alone: ext4 flushes a truncated file when it is closed.
    let empty = || {
        let _: () = if opening.truncate && open.file.metadata()?.len() > 0 {
            open.file.set_len(0)?
        };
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
    write: impl FnOnce(&File) -> io::Result<T>,
) -> Result<io::Result<T>> {
    full_disk::require_standing(open)?;
    admit(dms, open)?;
    let written = write(&open.file);
    if let Some(save) = open.save.as_ref().filter(|_| written.as_ref().err().is_none_or(is_lack_of_space)) {
        save.has_failed.store(written.is_err(), Ordering::Relaxed);
    }
    Ok(written)
}

/// `ftruncate`. Cutting to nothing what was there before the file was opened replaces the content.
pub fn resize(dms: &Dms, open: &OpenFile, size: u64) -> Result<()> {
    let _ = open.permit()?;
    // Whether a save has failed is not for this call to change: a program may tidy up by it.
    full_disk::require_standing(open).and_then(|()| admit(dms, open))?;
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
