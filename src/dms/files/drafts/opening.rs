//! Opening a shared store's files: fetching their content, and giving a writer its draft.

use std::fs::File;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Draft, State};
use crate::catalog::{Node, Serial};
use crate::content::{Access, BlobId, DraftFile};
use crate::dms::audit::Action;
use crate::dms::files::set_id::outdate_mode;
use crate::dms::files::writing::Intent;
use crate::dms::files::{Seat, current};
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, Event, OpenFile, Opening, Place, Result, Route, Spot};

impl Dms {
    pub(in crate::dms) fn open_shared(
        &self,
        caller: &Caller,
        place: Place,
        opening: Opening,
        seat: Seat,
    ) -> Result<OpenFile> {
        // Whatever takes long is done outside of any transaction.
        let prepared = self.prepare(caller, place, opening.intent())?;
        let gate = self.drafts.gate.lock();
        let opened = self.read(caller, |tx| match (tx.outdated_inode(place)?, opening.intent()) {
            (Some(node), _) => Ok(Err(node)),
            (None, Some(intent)) => tx.open_draft(place, opening, intent, prepared, seat).map(Ok),
            (None, None) => tx.open_for_reading(place, opening, seat).map(Ok),
        })?;
        drop(gate);
        opened.or_else(|node| self.change(caller, |tx| tx.renew_inode(&node)).and(Err(Error::stale())))
    }

    /// The file that an inode of a shared store has on this host. All its handles must have the same, whatever the cache
    /// has dropped or fetched since.
    pub(in crate::dms) fn file_in_use(&self, serial: Serial) -> Result<Option<File>> {
        if !self.is_shared() {
            return Ok(None);
        }
        Ok(match self.drafts.get(serial) {
            Some(draft) => Some(draft.file.open(Access::Read)?),
            None => self.open_files.opened(serial).map(|(_, file)| file.try_clone()).transpose()?,
        })
    }

    /// Fetches the content, and for a writer makes a draft of it.
    fn prepare(&self, caller: &Caller, place: Place, intent: Option<Intent>) -> Result<Option<(BlobId, DraftFile)>> {
        let found = self.read(caller, |tx| {
            // Refusals are left to the opening itself, which logs them.
            let Ok(found) = tx.locate(place) else { return Ok(None) };
            let permit = if intent.is_some() { tx.require_writable(&found) } else { tx.require_readable(&found) };
            let blob = match found.spot {
                Spot::Version(_, number) => tx.numbered_version(&found.object.node, number)?.blob,
                _ => current(&found.object.node)?.blob,
            };
            Ok(permit.ok().map(|_| (blob, found.object.node.serial, tx.identity.actor)))
        })?;
        let Some((blob, serial, actor)) = found else { return Ok(None) };
        match (intent, self.drafts.get(serial)) {
            // What has been written so far is a version of its own, if what follows is.
            (Some(intent), Some(draft)) if intent == Intent::Replace || draft.state.lock().writer.1 != actor => {
                self.send(&draft).map(|()| None)
            }
            (Some(intent), None) if !self.open_files.is_open(serial) => {
                Ok(self.content.new_draft((intent == Intent::Alter).then_some(blob)).ok().map(|file| (blob, file)))
            }
            (None, None) => Ok(self.content.open_blob(blob, Access::Read).ok().and(None)),
            _ => Ok(None),
        }
    }
}

impl Tx<'_> {
    /// The node, if its inode is open here with content that another host has replaced since.
    fn outdated_inode(&self, place: Place) -> Result<Option<Arc<Node>>> {
        let Spot::Node(serial) = place.spot else { return Ok(None) };
        let draft = self.dms.drafts.get(serial).map(|draft| draft.state.lock().base.blob);
        let Some(held) = draft.or_else(|| self.dms.open_files.opened(serial).map(|(blob, _)| blob)) else {
            return Ok(None);
        };
        let node = self.locate_visible(place).ok().map(|found| found.object.node);
        Ok(node.filter(|node| node.version().is_some_and(|version| version.blob != held)))
    }

    /// An open inode cannot change its file, so the new content gets a new inode, as after a save.
    fn renew_inode(&self, node: &Arc<Node>) -> Result<()> {
        self.kernel_knows.set(false);
        if let Some(node) = self.node_by_serial(node.serial)? {
            let writer = self.edit(&self.already_permitted())?;
            let serial = Serial(writer.new_id()?);
            self.retire(&node);
            writer.update(node.id, |node| node.serial = serial)?;
        }
        Ok(())
    }

    fn open_draft(
        &self,
        place: Place,
        opening: Opening,
        intent: Intent,
        prepared: Option<(BlobId, DraftFile)>,
        seat: Seat,
    ) -> Result<OpenFile> {
        let found = self.locate_visible(place)?;
        let _ = self.require_writable(&found)?;
        let (node, content) = (&found.object.node, &self.dms.content);
        let version = current(node)?;
        let draft = match (self.dms.drafts.get(node.serial), self.dms.open_files.opened(node.serial), prepared) {
            (Some(draft), ..) => draft,
            (None, Some((blob, file)), _) => {
                content.evict(blob);
                self.new_draft(node, DraftFile::from_open(&file)?)?
            }
            (None, None, Some((blob, file))) if blob == version.blob => self.new_draft(node, file)?,
            (None, None, _) => {
                self.new_draft(node, content.new_draft((intent == Intent::Alter).then_some(version.blob))?)?
            }
        };
        let mut state = draft.state.lock();
        // Writes of this user's that are still to be sent stay part of the version that they began.
        if !state.is_dirty || intent == Intent::Replace {
            state.amends = self.amends(version, intent);
        }
        state.writer = (*self.caller, self.identity.actor);
        if intent == Intent::Replace && version.size > 0 {
            (state.is_dirty, state.is_replaced, state.written) = (true, true, Some(self.now));
        }
        drop(state);
        self.record(Action::Write, &found.object, None)?;
        outdate_mode(self, node);
        if place.route != Route::Direct {
            self.events.borrow_mut().push(Event::Attributes(node.serial));
        }
        let file = draft.file.open(Access::ReadWrite)?;
        self.on_commit(move |dms| drop(dms.drafts.by_serial.lock().insert(draft.serial, draft)));
        Ok(self.hand_out(place, node, version.blob, file, opening, seat))
    }

    /// Gives a file that has just been created, with an empty blob, its draft. Returns that, open for writing.
    pub(in crate::dms) fn begin_draft(&self, node: &Node) -> Result<File> {
        let draft = self.new_draft(node, self.dms.content.new_draft(None)?)?;
        let file = draft.file.open(Access::ReadWrite)?;
        self.on_commit(move |dms| drop(dms.drafts.by_serial.lock().insert(draft.serial, draft)));
        Ok(file)
    }

    fn new_draft(&self, node: &Node, file: DraftFile) -> Result<Arc<Draft>> {
        let (base, writer) = (current(node)?.clone(), (*self.caller, self.identity.actor));
        let state =
            State { base, amends: true, is_replaced: false, is_dirty: false, is_late: false, written: None, writer }
                .into();
        Ok(Arc::new(Draft { file, node: node.id, serial: node.serial, state, sending: Mutex::default() }))
    }
}
