//! Opening and closing files. The rights are decided at opening, and a handle keeps them.

use std::fs::File;
use std::sync::Arc;

use jiff::Timestamp;

use super::current;
use super::set_id::has_set_id;
use super::table::Seat;
use super::writing::Intent;
use crate::acl::Activity;
use crate::catalog::{Node, Serial, Version, Writing};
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
    is_writable: bool,
    seat: Seat,
    _use: Use,
}

impl OpenFile {
    /// The blob. Reading and writing it needs no further word with the store.
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn is_writable(&self) -> bool {
        self.is_writable
    }

    /// What the file is on every route.
    pub fn spot(&self) -> Spot {
        self.place.spot
    }

    pub(super) fn serial(&self) -> Option<Serial> {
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
        let open = match (self.is_shared(), opening.intent()) {
            (true, _) => self.open_shared(caller, place, opening, seat)?,
            (false, None) => return self.read(caller, |tx| tx.open_for_reading(place, opening, seat)),
            (false, Some(intent)) => self.open_for_writing(caller, place, opening, intent, seat)?,
        };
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
        self.change(caller, |tx| {
            let found = tx.locate_visible(place)?;
            let permit = tx.require_writable(&found)?;
            let (node, file) = tx.begin_writing(&permit, found.object.node.id, intent, &copy)?;
            tx.record(Action::Write, &found.object, None)?;
            Ok(tx.hand_out(place, &node, current(&node)?.blob, file, opening, seat))
        })
    }

    pub fn close_file(&self, open: OpenFile) -> Result<()> {
        let Some(serial) = open.serial() else { return Ok(()) };
        let OpenFile { file, seat, is_writable, caller, place, .. } = open;
        drop((file, seat));
        if self.is_shared() {
            return self.settle_draft(serial);
        }
        if !is_writable {
            return Ok(());
        }
        self.change(&caller, |tx| {
            // The kernel keeps track of what `write` does through one inode, and not of what a mapping does.
            tx.kernel_knows.set(place.route == Route::Direct && !self.open_files.is_mappable(serial));
            tx.node_by_serial(serial)?.map_or(Ok(()), |node| tx.settle(node.id).map(drop))
        })
    }

    /// Makes the file's bytes, and all that has been done to the tree, survive a power cut.
    pub fn sync_file(&self, open: &OpenFile) -> Result<()> {
        if self.is_shared() {
            return self.flush(open);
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
        let open =
            self.open_file(caller, place, Opening { mode: OpenMode::Write, truncate: size == 0, exclusive: false })?;
        let resized = if size == 0 { Ok(()) } else { open.file.set_len(size) };
        let stored = resized.map_err(Error::from).and_then(|()| self.flush(&open));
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
            _ => (current(&node)?.blob, None),
        };
        let held = if place.spot == Spot::Node(node.serial) { self.dms.file_in_use(node.serial)? } else { None };
        let file = held.map_or_else(|| self.dms.content.open_blob(blob, Access::Read), Ok).map_err(|error| {
            let path = self.path_of(&found.object).map_or_else(|error| error.message, |path| path.to_string());
            Error { message: format!("{path}: {error}"), ..error.into() }
        })?;
        self.record(Action::Read, &found.object, detail)?;
        Ok(self.hand_out(place, &node, blob, file, opening, seat))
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
        let writer = opening.intent().map(|_| self.identity.actor);
        if has_set_id(node.mode) && node.writing == Writing::Yes && writer.is_some() {
            // The making of a new file's blob must not pass for a write. If it does, the bits are only cleared early.
            let _ = self.dms.content.mark(blob);
        }
        let file = Arc::new(file);
        if place.spot == Spot::Node(node.serial) {
            let (serial, file, opener) = (node.serial, Arc::clone(&file), seat.opener_of(node.serial, writer));
            self.on_commit(move |dms| dms.open_files.add(serial, blob, file, opener, opening.mode));
        }
        let (is_writable, _use) = (writer.is_some(), Use::begin(self, node, place.route, opening.mode));
        OpenFile { file, place, blob, caller: *self.caller, opened: self.now, is_writable, seat, _use }
    }
}
