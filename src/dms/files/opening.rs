//! Opening and closing files. The rights are decided at opening, and a handle keeps them.

use std::fs::File;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use super::current;
use super::full_disk::{self, Save};
use super::overtaking::{is_contested, locate_for_writing, overtake, record_size};
use super::set_id::has_set_id;
use super::table::Seat;
use super::writers::{self, Part, Writer};
use super::writing::Intent;
use crate::acl::Activity;
use crate::catalog::{Actor, Node, Serial, Version, Writing};
use crate::content::{Access, BlobId};
use crate::dms::audit::Action;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::saving::{Use, outputs};
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Place, Result, Route, Spot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OpenMode {
    Read,
    Write,
    ReadWrite,
}

#[derive(Clone, Copy, Debug)]
pub struct Opening {
    pub mode: OpenMode,
    pub truncate: bool,
    pub exclusive: bool,
}

impl Opening {
    /// `None` for one who only reads.
    pub(super) fn intent(self) -> Option<Intent> {
        if self.truncate { Some(Intent::Replace) } else { (self.mode != OpenMode::Read).then_some(Intent::Alter) }
    }
}

/// To be given back to [`Dms::close_file`]. One that is dropped is settled later, by housekeeping.
pub struct OpenFile {
    pub(super) file: Arc<File>,
    pub(super) place: Place,
    pub(super) blob: BlobId,
    pub(super) caller: Caller,
    pub(super) opened: Timestamp,
    writer: Option<Actor>,
    pub(super) is_guest: bool,
    pub(super) save: Option<Save>,
    /// It is a save, and there was little room when it began.
    is_at_risk: bool,
    /// All its writes come to [`Dms::write`].
    pub(super) is_watched: bool,
    is_detached: bool,
    /// The inode by which its locks go, if that is not its own. Set when the opening commits.
    locks_by: Arc<OnceLock<Arc<Serial>>>,
    pub(super) seat: Seat,
    _use: Use,
}

impl OpenFile {
    /// The blob. Reading it needs no further word with the store; for writing, see [`Self::needs_watching`].
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn is_writable(&self) -> bool {
        self.writer.is_some()
    }

    /// Whether its writes must go through [`Dms::write`].
    pub fn needs_watching(&self) -> bool {
        self.is_guest || self.is_at_risk
    }

    /// Whether [`Dms::flush`] may have a save to undo, which the program's next step should find done.
    pub fn is_at_risk(&self) -> bool {
        self.is_at_risk
    }

    /// Whether its file is another than that of the inode which was asked for.
    pub fn is_detached(&self) -> bool {
        self.is_detached
    }

    /// Promises that all its writes go through [`Dms::write`].
    pub fn watch(&mut self) {
        self.is_watched = true;
    }

    /// What the file is to locks, on every route.
    pub fn spot(&self) -> Spot {
        self.locks_by.get().map_or(self.place.spot, |first| Spot::Node(**first))
    }

    /// The same handle, as one that saves what was `document`.
    pub(super) fn replacing(self, document: &Node) -> Self {
        Self { save: (!document.is_side_file()).then(|| Save::over(document)), ..self }
    }

    /// Handles with the same serial have the same file.
    pub fn serial(&self) -> Option<Serial> {
        if let Spot::Node(serial) = self.place.spot { Some(serial) } else { None }
    }
}

impl Dms {
    pub fn open_file(&self, caller: &Caller, place: Place, opening: Opening) -> Result<OpenFile> {
        let open = self.open_content(caller, place, opening)?;
        match outputs::cover(self, caller, &open._use) {
            Ok(()) => Ok(open),
            Err(error) => self.close_file(open).and(Err(error)),
        }
    }

    fn open_content(&self, caller: &Caller, place: Place, opening: Opening) -> Result<OpenFile> {
        let seat = self.open_files.seat(caller.uid)?;
        let mut open = match (self.is_shared(), opening.intent()) {
            (true, _) => self.open_shared(caller, place, opening, seat)?,
            (false, None) => return self.read(caller, |tx| tx.open_for_reading(place, opening, seat)),
            (false, Some(intent)) => self.open_for_writing(caller, place, opening, intent, seat)?,
        };
        open.is_at_risk = open.save.is_some() && self.content.is_short_of_space();
        // Only now is the old content safe. A new blob is left alone: ext4 flushes a truncated file when it is closed.
        let empty = || if open.file.metadata()?.len() > 0 { open.file.set_len(0) } else { Ok(()) };
        match opening.truncate.then(empty) {
            Some(Err(error)) => self.close_file(open).and(Err(error.into())),
            _ => Ok(open),
        }
    }

    fn open_for_writing(
        &self,
        caller: &Caller,
        place: Place,
        opening: Opening,
        intent: Intent,
        seat: Seat,
    ) -> Result<OpenFile> {
        let copy = self.copy_ahead(caller, place, intent)?;
        let opened = self.change(caller, |tx| {
            let found = locate_for_writing(tx, place, opening)?;
            let (permit, before) = (tx.require_writable(&found)?, &found.object.node);
            if is_contested(tx, before, opening) {
                return overtake(tx, &permit, (place, &found), opening, seat);
            }
            let (node, file) = tx.open_to_write(&permit, before, intent, &copy)?;
            tx.record(Action::Write, &found.object, None)?;
            let open = tx.hand_out(place, &node, current(&node)?.blob, file, opening, seat);
            Ok(Some(if opening.truncate { open.replacing(before) } else { open }))
        });
        opened?.ok_or_else(Error::stale)
    }

    pub fn close_file(&self, open: OpenFile) -> Result<()> {
        let Some(serial) = open.serial() else { return Ok(()) };
        let undone = full_disk::undo_if_doubtful(self, &open);
        let OpenFile { file, seat, writer, caller, place, blob, .. } = open;
        // It is remembered only for as long as it is open.
        let retired = writer.and_then(|_| self.open_files.retired(serial));
        drop((file, seat));
        let passed_on = undone.and(writer.map_or(Ok(()), |writer| writers::succeed(self, serial, writer)));
        if self.is_shared() {
            return self.settle_draft(serial).and(passed_on);
        }
        if writer.is_none() {
            return Ok(());
        }
        let settled = self.change(&caller, |tx| {
            // The kernel keeps track of what `write` does through one inode, and not of what a mapping does.
            tx.kernel_knows.set(place.route == Route::Direct && !self.open_files.is_mappable(serial));
            match tx.node_by_serial(serial)? {
                Some(node) => tx.settle(node.id).map(drop),
                None => retired
                    .or_else(|| self.open_files.retired(serial))
                    .map_or(Ok(()), |old| record_size(tx, &old.node, blob)),
            }
        });
        settled.and(passed_on)
    }

    /// For each `close` of a descriptor. It fails unless what has been written is the store's now.
    pub fn flush(&self, open: &OpenFile) -> Result<()> {
        full_disk::undo_if_failed(self, open)?;
        full_disk::require_standing(open)?;
        self.send_written(open)
    }

    /// Makes the file's bytes, and all that has been done to the tree, survive a power cut.
    pub fn sync_file(&self, open: &OpenFile) -> Result<()> {
        full_disk::require_standing(open)?;
        open.save.iter().for_each(|save| save.is_synced.store(true, Ordering::Relaxed));
        if self.is_shared() {
            return self.send_written(open);
        }
        open.file.sync_all()?;
        self.content.sync_name(open.blob)?;
        self.sync_tree()
    }

    pub fn sync_tree(&self) -> Result<()> {
        Ok(self.catalog.sync()?)
    }

    pub fn sync_everything(&self) -> Result<()> {
        self.content.sync_all()?;
        self.sync_tree()
    }

    /// `truncate`, by name.
    pub fn truncate(&self, caller: &Caller, place: Place, size: u64) -> Result<()> {
        let mut open =
            self.open_file(caller, place, Opening { mode: OpenMode::Write, truncate: size == 0, exclusive: false })?;
        open.watch();
        let resized = if size == 0 { Ok(()) } else { self.resize(&open, size) };
        let stored = resized.and_then(|()| self.flush(&open));
        self.close_file(open).and(stored)
    }
}

impl Tx<'_> {
    pub(in crate::dms) fn require_readable(&self, file: &Found) -> Result<Permit> {
        let object = &file.object;
        if !matches!(file.spot, Spot::Version(..)) {
            return self.require(object, Activity::READ_FILE, "read");
        }
        let allowed = object.rights.held.contains(Activity::WRITE) && !object.rights.lent;
        self.require_that(
            allowed,
            object,
            "read the versions of",
            "that needs Write on it, and not from a link's own ACL",
        )
    }

    pub(in crate::dms) fn require_writable(&self, file: &Found) -> Result<Permit> {
        if !file.is_node() {
            return Err(self.refuse(&file.object, "change a version of", "versions are read-only"));
        }
        self.require_saving(&file.object)
    }

    pub(in crate::dms) fn numbered_version(&self, node: &Node, number: u32) -> Result<Version> {
        match current(node)? {
            current if current.number == number => Ok(current.clone()),
            _ => self.earlier_version(node.id, number)?.ok_or_else(Error::stale),
        }
    }

    pub(super) fn open_for_reading(&self, place: Place, opening: Opening, seat: Seat) -> Result<OpenFile> {
        let (found, node) = match self.locate_visible(place) {
            Ok(found) => (found.clone(), found.object.node),
            Err(error) if error.kind == ErrorKind::Stale => self.just_replaced(place)?.ok_or(error)?,
            Err(error) => return Err(error),
        };
        let _ = self.require_readable(&found)?;
        let (blob, detail) = match found.spot {
            Spot::Version(_, number) => (self.numbered_version(&node, number)?.blob, Some(format!("version {number}"))),
            _ if node.serial == found.object.node.serial => (current(&node)?.blob, None),
            _ => (self.blob_of_replaced(&found.object.node, &node)?, None),
        };
        let held = if place.spot == Spot::Node(node.serial) { self.dms.file_in_use(node.serial)? } else { None };
        let file = held.map_or_else(|| self.dms.content.open_blob(blob, Access::Read), Ok).map_err(|error| {
            let path = self.path_of(&found.object).map_or_else(|error| error.message, |path| path.to_string());
            Error { message: format!("{path}: {error}"), ..error.into() }
        })?;
        self.record(Action::Read, &found.object, detail)?;
        Ok(self.hand_out(place, &node, blob, file, opening, seat))
    }

    /// The blob that `old` had may be gone by now, if its writer was not done.
    fn blob_of_replaced(&self, document: &Node, old: &Node) -> Result<BlobId> {
        Ok(self.earlier_version(document.id, current(old)?.number)?.map_or(current(document)?.blob, |kept| kept.blob))
    }

    pub(in crate::dms) fn hand_out(
        &self,
        place: Place,
        node: &Node,
        blob: BlobId,
        file: File,
        opening: Opening,
        mut seat: Seat,
    ) -> OpenFile {
        let writer = Writer::of(self, node, opening);
        if has_set_id(node.mode) && node.writing == Writing::Yes && writer.is_some() {
            // The making of a new file's blob must not pass for a write. If it does, the bits are only cleared early.
            let _ = self.dms.content.mark(blob);
        }
        let file = Arc::new(file);
        let (locks_by, mut own) = (Arc::new(OnceLock::new()), place);
        if let Spot::Node(inode) = place.spot {
            let (id, serial, file, locks_by) = (node.id, node.serial, Arc::clone(&file), Arc::clone(&locks_by));
            let opener = seat.opener_of(serial, inode, writer.clone());
            own.spot = Spot::Node(serial);
            self.on_commit(move |dms| {
                dms.open_files.add(serial, blob, file, opener, opening.mode);
                if let Some(first) = dms.open_files.successions.enter(id, serial, opening.intent().is_some()) {
                    let _ = locks_by.set(first);
                }
            });
        }
        OpenFile {
            file,
            place: own,
            blob,
            caller: self.caller.clone(),
            opened: self.now,
            writer: writer.as_ref().map(|writer| writer.actor),
            is_guest: writer.is_some_and(|writer| writer.part == Part::Guest),
            save: None,
            is_at_risk: false,
            is_watched: false,
            is_detached: own != place,
            locks_by,
            seat,
            _use: Use::begin(self, node, place.route, opening.mode),
        }
    }
}
