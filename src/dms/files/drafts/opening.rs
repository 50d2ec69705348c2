//! Opening a shared store's files: fetching their content, and giving a writer its draft.

use std::fs::File;
use std::sync::Arc;

use parking_lot::Mutex;

use super::{Draft, Stage, State};
use crate::catalog::{Node, Serial};
use crate::content::{Access, BlobId, DraftFile};
use crate::dms::audit::Action;
use crate::dms::files::overtaking::{is_contested, locate_for_writing, overtake};
use crate::dms::files::set_id::outdate_mode;
use crate::dms::files::writers::is_guest;
use crate::dms::files::writing::Intent;
use crate::dms::files::{Seat, current};
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, Event, OpenFile, OpenMode, Opening, Place, Result, Route, Spot};

/// What comes of an opening that may change nothing in the catalog.
enum Attempt {
    Opened(Box<OpenFile>),
    Outdated(Arc<Node>),
    Contested(Seat),
}

impl Dms {
    pub(in crate::dms) fn open_shared(
        &self,
        caller: &Caller,
        place: Place,
        opening: Opening,
        seat: Seat,
    ) -> Result<OpenFile> {
        // Whatever takes long is done outside of any transaction.
        let prepared = self.prepare(caller, place, opening)?;
        let gate = self.drafts.gate.lock();
        let attempt = self.read(caller, |tx| {
            let Some(intent) = opening.intent() else {
                return match tx.locate_visible(place).ok().filter(|found| tx.is_outdated(found)) {
                    Some(found) => Ok(Attempt::Outdated(found.object.node)),
                    None => tx.open_for_reading(place, opening, seat).map(Box::new).map(Attempt::Opened),
                };
            };
            let found = locate_for_writing(tx, place, opening)?;
            let _ = tx.require_writable(&found)?;
            Ok(match tx.is_outdated(&found) {
                true if !opening.truncate || opening.mode != OpenMode::Write => Attempt::Outdated(found.object.node),
                false if !is_contested(tx, &found.object.node, opening) => {
                    Attempt::Opened(tx.open_draft((place, &found), opening, intent, prepared, seat)?.into())
                }
                _ => Attempt::Contested(seat),
            })
        })?;
        drop(gate);
        let opened = match attempt {
            Attempt::Opened(open) => Some(*open),
            Attempt::Outdated(node) => self.change(caller, |tx| tx.renew_inode(&node)).map(|()| None)?,
            Attempt::Contested(seat) => {
                // The document is about to be emptied, which must not be if the object store cannot take what follows.
                self.content.require_reachable()?;
                self.change(caller, |tx| {
                    let found = locate_for_writing(tx, place, opening)?;
                    overtake(tx, &tx.require_writable(&found)?, (place, &found), opening, seat)
                })?
            }
        };
        opened.ok_or_else(Error::stale)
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
    fn prepare(&self, caller: &Caller, place: Place, opening: Opening) -> Result<Option<(BlobId, DraftFile)>> {
        let intent = opening.intent();
        let found = self.read(caller, |tx| {
            // Refusals are left to the opening itself, which logs them.
            let found = if intent.is_some() { locate_for_writing(tx, place, opening) } else { tx.locate(place) };
            let Ok(found) = found else { return Ok(None) };
            let node = &found.object.node;
            if intent.is_some_and(|intent| is_guest(tx, node, intent)) || is_contested(tx, node, opening) {
                return Ok(None);
            }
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
            (Some(intent), Some(draft)) if intent == Intent::Replace || draft.author() != actor => {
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
    /// Whether the inode is open here with content that another host has replaced since.
    fn is_outdated(&self, found: &Found) -> bool {
        let Spot::Node(serial) = found.spot else { return false };
        let draft = self.dms.drafts.get(serial).map(|draft| draft.state.lock().base.blob);
        let held = draft.or_else(|| self.dms.open_files.opened(serial).map(|(blob, _)| blob));
        held.zip(found.object.node.version()).is_some_and(|(held, version)| version.blob != held)
    }

    fn open_draft(
        &self,
        (place, found): (Place, &Found),
        opening: Opening,
        intent: Intent,
        prepared: Option<(BlobId, DraftFile)>,
        seat: Seat,
    ) -> Result<OpenFile> {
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
        if !is_guest(self, node, intent) {
            self.take_draft(&draft, node, intent)?;
        }
        self.record(Action::Write, &found.object, None)?;
        outdate_mode(self, node);
        if place.route != Route::Direct {
            self.events.borrow_mut().push(Event::Attributes(node.serial));
        }
        let file = draft.file.open(Access::ReadWrite)?;
        self.on_commit(move |dms| drop(dms.drafts.by_serial.lock().insert(draft.serial, draft)));
        let open = self.hand_out(place, node, version.blob, file, opening, seat);
        Ok(if opening.truncate { open.replacing(node) } else { open })
    }

    /// Makes the caller the draft's writer.
    pub(super) fn take_draft(&self, draft: &Draft, node: &Node, intent: Intent) -> Result<()> {
        let (version, files, actor) = (current(node)?, &self.dms.open_files, self.identity.actor);
        let is_writing = files.writers(node.serial).contains(&actor);
        let mut state = draft.state.lock();
        // Writes of this user's that are still to be sent stay part of the version that they began.
        if !state.is_dirty || intent == Intent::Replace {
            state.amends = self.amends(version, intent);
        }
        if intent == Intent::Replace {
            state.amends = files.successions.is_vacant(node);
            (state.begun, state.stage) = (self.now, if state.amends { Stage::Committed } else { Stage::Begun });
        } else if state.writer.1 != actor || !is_writing {
            (state.begun, state.stage) = (self.now, Stage::NoSave);
        }
        state.writer = (self.caller.clone(), actor);
        if intent == Intent::Replace && version.size > 0 {
            (state.is_dirty, state.is_replaced, state.written) = (true, true, Some(self.now));
        }
        Ok(())
    }

    /// Gives a file that has just been created, with an empty blob, its draft. Returns that, open for writing.
    pub(in crate::dms) fn begin_draft(&self, node: &Node) -> Result<File> {
        let draft = self.new_draft(node, self.dms.content.new_draft(None)?)?;
        draft.state.lock().stage = Stage::Committed;
        let file = draft.file.open(Access::ReadWrite)?;
        self.on_commit(move |dms| drop(dms.drafts.by_serial.lock().insert(draft.serial, draft)));
        Ok(file)
    }

    fn new_draft(&self, node: &Node, file: DraftFile) -> Result<Arc<Draft>> {
        let (base, writer) = (current(node)?.clone(), (self.caller.clone(), self.identity.actor));
        let state = State {
            base,
            amends: true,
            is_replaced: false,
            is_dirty: false,
            is_late: false,
            written: None,
            writer,
            begun: self.now,
            stage: Stage::NoSave,
        }
        .into();
        Ok(Arc::new(Draft { file, node: node.id, serial: node.serial, state, sending: Mutex::default() }))
    }
}
