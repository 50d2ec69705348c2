//! Turning a draft into a version.

use std::fs::File;
use std::sync::Arc;

use jiff::Timestamp;

use super::{Draft, Stage, State};
use crate::acl::Activity;
use crate::catalog::{Actor, Body, Node, Serial, Version};
use crate::content::{Access, BlobId};
use crate::dms::files::current;
use crate::dms::files::set_id::without_set_id;
use crate::dms::files::writing::Intent;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, ErrorKind, Name, OpenFile, Place, Result, Route, Spot};

impl Dms {
    /// Stores and commits what has been written through a handle. Nothing is left to do in a local store.
    pub(in crate::dms) fn send_written(&self, open: &OpenFile) -> Result<()> {
        let draft = open.serial().filter(|_| open.is_writable()).and_then(|serial| self.drafts.get(serial));
        draft.map_or(Ok(()), |draft| self.send(&draft))
    }

    /// As [`Self::send_written`], for a request that names no handle. It does nothing unless the caller is the one who writes.
    pub(in crate::dms) fn flush_inode(&self, caller: &Caller, place: Place) -> Result<()> {
        let Spot::Node(serial) = place.spot else { return Ok(()) };
        let draft = self.drafts.get(serial).filter(|draft| draft.state.lock().writer.0.uid == caller.uid);
        draft.map_or(Ok(()), |draft| self.send(&draft))
    }

    /// A program may rename its temp file before it closes it, and the save must have what was written.
    pub(in crate::dms) fn flush_named(&self, caller: &Caller, folder: Place, name: &Name) -> Result<()> {
        if self.drafts.by_serial.lock().is_empty() {
            return Ok(());
        }
        let child = self.read(caller, |tx| tx.stored_child(&tx.locate(folder)?, name))?;
        child.and_then(|child| self.drafts.get(child.node.serial)).map_or(Ok(()), |draft| self.send(&draft))
    }

    /// The content of a file that was opened at `opened` is about to be cut to nothing.
    pub(in crate::dms) fn replace_draft(&self, draft: &Draft, opened: Timestamp) -> Result<()> {
        if draft.state.lock().base.time < opened {
            self.send(draft)?;
            draft.state.lock().amends = false;
        }
        Ok(())
    }

    /// Makes what is written from now on the caller's, if `is_due` says so of the draft's writer.
    pub(in crate::dms) fn pass_draft_on(
        &self,
        draft: &Draft,
        caller: &Caller,
        is_due: impl Fn(Actor) -> bool,
    ) -> Result<()> {
        self.send(draft)?;
        self.read(caller, |tx| match tx.node_by_serial(draft.serial)?.filter(|_| is_due(draft.author())) {
            Some(node) => tx.take_draft(draft, &node, Intent::Alter),
            None => Ok(()),
        })
    }

    /// Sends a draft that nobody writes any more, and drops it once nobody reads it.
    pub(in crate::dms) fn settle_draft(&self, serial: Serial) -> Result<()> {
        let Some(draft) = self.drafts.get(serial) else { return Ok(()) };
        if !self.open_files.writers(serial).is_empty() || draft.file.is_open_for_writing()? {
            return Ok(());
        }
        self.send(&draft)?;
        let _gate = self.drafts.gate.lock();
        draft.absorb()?;
        if !self.open_files.is_open(serial) && !draft.state.lock().is_dirty && !draft.file.is_open_for_writing()? {
            self.open_files.note_settled(draft.node, Some(serial));
            self.drafts.by_serial.lock().remove(&serial);
        }
        Ok(())
    }

    pub(in crate::dms) fn settle_drafts(&self) -> Result<()> {
        let serials: Vec<Serial> = self.drafts.by_serial.lock().keys().copied().collect();
        serials.into_iter().map(|serial| self.settle_draft(serial)).fold(Ok(()), Result::and)
    }

    /// If this fails the draft stays due, and its bytes are kept on this host's disk too.
    pub(super) fn send(&self, draft: &Draft) -> Result<()> {
        let _sending = draft.sending.lock();
        draft.absorb()?;
        let state = draft.state.lock().clone();
        // A mapping can write without touching the file's time.
        if state.stage == Stage::GivenUp || (!state.is_dirty && !self.open_files.is_mappable(draft.serial)) {
            return Ok(());
        }
        let mut state_now = draft.state.lock();
        (state_now.is_dirty, state_now.is_replaced) = (false, false);
        drop(state_now);
        let sent = self.store_and_commit(draft, &state);
        if sent.is_err() {
            let mut state_now = draft.state.lock();
            (state_now.is_dirty, state_now.is_replaced) = (true, state_now.is_replaced || state.is_replaced);
            state_now.is_late = true;
            drop(state_now);
            self.keep_unsent(draft.node, draft.serial, (&state.writer.0, state.base.blob), &draft.file)?;
        } else {
            self.drop_unsent(draft.node, draft.serial);
        }
        sent
    }

    fn store_and_commit(&self, draft: &Draft, state: &State) -> Result<()> {
        let size = draft.file.observe()?.size;
        let is_unchanged = !state.is_replaced
            && size == state.base.size
            && Some(draft.file.checksum()?)
                == state.base.checksum.or_else(|| self.content.checksum(state.base.blob, || true).ok()?);
        if is_unchanged && state.written.is_none() {
            return Ok(());
        }
        self.await_lease()?;
        let stored = (!is_unchanged).then(|| self.store_draft(draft)).transpose()?;
        self.change(&state.writer.0, |tx| {
            tx.kernel_knows.set(false);
            let stored = stored.map(|(blob, size)| (tx.adopt(blob), size));
            let Some(node) =
                tx.node_by_serial(draft.serial)?.map_or_else(|| tx.find_node(draft.node), |n| Ok(Some(n)))?
            else {
                // Deleted for good, so the bytes are nobody's.
                stored.into_iter().for_each(|(blob, _)| tx.abandon(blob));
                return Ok(());
            };
            let version = stored.map(|(blob, size)| Version { author: state.writer.1, ..tx.first_version(blob, size) });
            let base = version.map(|version| tx.commit_version(&node, draft.serial, state, version)).transpose()?;
            if let Some(written) = state.written.filter(|_| node.serial == draft.serial) {
                tx.edit(&tx.already_permitted())?
                    .update(node.id, |node| (node.modified, node.changed) = (written, tx.now))?;
            }
            tx.on_commit(move |_| {
                let mut state_now = draft.state.lock();
                state_now.written.take_if(|written| Some(*written) == state.written);
                if let Some(base) = base {
                    (state_now.base, state_now.is_late) = (base, false);
                    // Somebody may have begun the next version while this one was on its way.
                    state_now.amends = state_now.begun == state.begun;
                    if state_now.amends && state_now.stage == Stage::Begun {
                        state_now.stage = Stage::Committed;
                    }
                }
            });
            Ok(())
        })
    }

    /// With no room for a snapshot, the draft itself is sent, which will do if nobody writes it meanwhile.
    fn store_draft(&self, draft: &Draft) -> Result<(BlobId, u64)> {
        let file = draft.file.open(Access::Read)?;
        match self.store_file(&file) {
            Err(error) if error.kind == ErrorKind::NoSpace => {
                let (blob, size) = self.content.send_uncached(&file)?;
                // A mapping can write without touching the file's time.
                let is_same = || {
                    let is_mappable = self.open_files.is_mappable(draft.serial);
                    Ok(draft.file.observe()?.written.is_none()
                        && (!is_mappable || self.content.was_sent_with(blob, draft.file.checksum()?)))
                };
                let checked = is_same().and_then(|is_same| if is_same { Ok((blob, size)) } else { Err(error) });
                checked.inspect_err(|_| self.content.discard(blob))
            }
            stored => stored,
        }
    }

    /// Sends a file's bytes to the object store, as a new blob, and returns that with its size.
    pub(in crate::dms) fn store_file(&self, file: &File) -> Result<(BlobId, u64)> {
        // Even an empty one is sent. A shell closes a file that it has just emptied before it writes, and that must not
        // be committed while the object store could not take what follows.
        let blob = self.content.blob_from(file)?;
        let sent = self.content.observe(blob).and_then(|observed| self.content.sync(blob).map(|()| observed.size));
        Ok((blob, sent.inspect_err(|_| self.content.discard(blob))?))
    }
}

impl Tx<'_> {
    /// Makes a snapshot a version. What another host has committed meanwhile stays a version too.
    fn commit_version(&self, node: &Arc<Node>, serial: Serial, state: &State, mut version: Version) -> Result<Version> {
        let (permit, newest) = (self.already_permitted(), current(node)?);
        let is_outrun = node.serial != serial || (state.is_late && self.is_too_late(node, state.base.blob)?);
        let snapshot = self.pushed_aside(node, state)?;
        if !node.is_side_file() && (is_outrun || self.is_reserved(node)?) {
            let Some(snapshot) = snapshot else { return self.keep_behind(node, version) };
            self.abandon(snapshot.blob);
            let amended = Version { blob: version.blob, size: version.size, checksum: version.checksum, ..snapshot };
            self.edit(&permit)?.put_earlier_version(node.id, &amended)?;
            return Ok(amended);
        }
        // Another host's save came between the emptying and the writing.
        if let Some(emptied) = snapshot.filter(|snapshot| snapshot.size == 0) {
            self.edit(&permit)?.remove_earlier_version(node.id, emptied.number)?;
            self.abandon(emptied.blob);
        }
        if state.amends && newest.blob == state.base.blob && newest.comment.is_none() {
            self.abandon(newest.blob);
            (version.number, version.time) = (newest.number, newest.time);
        } else {
            version.number = self.keep_current(&permit, node, None)?;
        }
        self.edit(&permit)?.update(node.id, |node| {
            (node.body, node.mode) = (Body::File(version.clone()), without_set_id(node.mode))
        })?;
        Ok(version)
    }

    /// The last snapshot of the save that the draft holds, if that is an earlier version by now.
    fn pushed_aside(&self, node: &Node, state: &State) -> Result<Option<Version>> {
        if state.stage != Stage::Committed || !state.amends || current(node)?.blob == state.base.blob {
            return Ok(None);
        }
        Ok(self.earlier_versions(node.id)?.into_iter().rfind(|version| version.blob == state.base.blob))
    }

    /// Whether bytes that had to wait must no longer become current: the document has changed since `base`, or
    /// their writer may not write it any more.
    pub(in crate::dms) fn is_too_late(&self, node: &Arc<Node>, base: BlobId) -> Result<bool> {
        let mut routes = vec![Route::Direct];
        for above in self.ancestry(node)? {
            routes.extend(self.links_to(above.id)?.iter().map(|link| Route::Link(link.id)));
        }
        let may_write = |route| self.rights_of(&self.identity, node, route).is_ok_and(|held| held.has(Activity::WRITE));
        Ok(current(node)?.blob != base || self.is_reserved(node)? || !routes.into_iter().any(may_write))
    }

    /// Whether somebody else has checked the document out, as they can on another host while it is open here.
    fn is_reserved(&self, node: &Arc<Node>) -> Result<bool> {
        let checkout = self.document_of(node)?.and_then(|document| document.checkout);
        Ok(checkout.is_some_and(|checkout| checkout.by != self.identity.actor))
    }

    /// Keeps a version without changing the current content, which moves up by one number.
    pub(in crate::dms) fn keep_behind(&self, node: &Node, version: Version) -> Result<Version> {
        let (writer, newest) = (self.edit(&self.already_permitted())?, current(node)?.clone());
        let kept =
            Version { number: newest.number, comment: Some("overtaken while it was written".to_owned()), ..version };
        writer.put_earlier_version(node.id, &kept)?;
        writer.update(node.id, |node| node.body = Body::File(Version { number: kept.number + 1, ..newest }))?;
        Ok(kept)
    }
}
