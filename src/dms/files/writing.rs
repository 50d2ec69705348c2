//! Making a file ready to be written. The daemon may see none of the writes, so the old content is made safe first.

use std::cell::RefCell;
use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use jiff::SignedDuration;

use super::set_id::{has_set_id, outdate_mode, without_set_id};
use super::writers::{admit, is_guest};
use super::{OpenFile, current, full_disk};
use crate::catalog::{Actor, Body, Node, NodeId, Serial, Version, Writing};
use crate::content::{Access, BlobId, Content, Observed, is_lack_of_space};
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, ErrorKind, Place, Result};

/// For this long after it was begun, its author's changes in place amend a version.
pub(super) const AMENDING: SignedDuration = SignedDuration::from_mins(5);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Intent {
    /// The content is about to be cut to nothing.
    Replace,
    Alter,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Plan {
    /// Go on in the current version.
    Continue,
    /// The blob becomes the earlier version as it is, and the writer gets an empty one.
    Swap,
    /// The blob stays, since an open inode cannot change it, and a copy becomes the earlier version.
    KeepCopy,
}

/// A copy made before the exclusive transaction, so that nobody waits for it. Unless it is used, it is removed.
pub(super) struct CopyAhead<'a> {
    content: &'a Content,
    /// The node as it was, and the copy of its blob.
    made: RefCell<Option<(Arc<Node>, BlobId)>>,
}

impl CopyAhead<'_> {
    fn is_of(&self, node: &Arc<Node>) -> bool {
        self.made.borrow().as_ref().is_some_and(|(copied, _)| copied == node)
    }
}

impl Drop for CopyAhead<'_> {
    fn drop(&mut self) {
        self.made.take().into_iter().for_each(|(_, copy)| self.content.discard(copy));
    }
}

impl Dms {
    pub(super) fn copy_ahead(&self, caller: &Caller, place: Place, intent: Intent) -> Result<CopyAhead<'_>> {
        let (node, plan) = self.read(caller, |tx| {
            // A refusal holds even if a save has overtaken the opening.
            let found = tx.locate_across_saves(place)?;
            let _ = tx.require_writable(&found)?;
            let node = found.object.node;
            // A blob that is being written may change between the copy and its use.
            let plan = (node.writing == Writing::No).then(|| tx.plan(&node, intent)).transpose()?;
            Ok((node, plan.map(|(plan, _)| plan)))
        })?;
        let is_due = match (plan, node.version()) {
            // A damaged version is not amended, or its checksum would go, and with it all trace of the damage.
            (Some(Plan::Continue), Some(version)) if version.checksum.is_some() => self.fault_of(version)?.is_some(),
            _ => plan == Some(Plan::KeepCopy),
        };
        self.copy_of(is_due.then_some(node))
    }

    fn copy_of(&self, node: Option<Arc<Node>>) -> Result<CopyAhead<'_>> {
        let ahead = CopyAhead { content: &self.content, made: RefCell::new(None) };
        if let Some(node) = node {
            let copy = self.content.copy(current(&node)?.blob)?;
            ahead.made.replace(Some((node, copy)));
            self.content.sync(copy)?;
        }
        Ok(ahead)
    }

    /// Gives the caller, who has the file open, the version that is being written, if `is_due` says so of its author.
    pub(super) fn begin_version(&self, serial: Serial, caller: &Caller, is_due: impl Fn(Actor) -> bool) -> Result<()> {
        let due = |tx: &Tx<'_>| -> Result<_> {
            Ok(tx.node_by_serial(serial)?.filter(|node| node.version().is_some_and(|version| is_due(version.author))))
        };
        let copy = self.copy_of(self.read(caller, |tx| match due(tx)? {
            Some(node) if tx.plan(&node, Intent::Alter)?.0 == Plan::KeepCopy => Ok(Some(node)),
            _ => Ok(None),
        })?)?;
        self.change(caller, |tx| {
            let Some(node) = due(tx)? else { return Ok(()) };
            tx.begin_writing(&tx.already_permitted(), node.id, Intent::Alter, &copy).map(drop)
        })
    }

    /// Does a write that has come to the daemon. The inner result is that of the write itself.
    pub fn write<T>(&self, open: &OpenFile, write: impl FnOnce(&File) -> io::Result<T>) -> Result<io::Result<T>> {
        full_disk::require_standing(open)?;
        admit(self, open)?;
        let written = write(&open.file);
        if let Some(save) = open.save.as_ref().filter(|_| written.as_ref().err().is_none_or(is_lack_of_space)) {
            save.has_failed.store(written.is_err(), Ordering::Relaxed);
        }
        Ok(written)
    }

    /// `ftruncate`. Cutting to nothing what was there before the file was opened replaces the content.
    pub fn resize(&self, open: &OpenFile, size: u64) -> Result<()> {
        if !open.is_writable() {
            return Err(Error::new(ErrorKind::Invalid, "the file is not open for writing"));
        }
        // Whether a save has failed is not for this call to change: a program may tidy up by it.
        full_disk::require_standing(open).and_then(|()| admit(self, open))?;
        // Saving in place, LibreOffice empties the file through one handle, and again through the one that it writes.
        let empties = size == 0 && open.file.metadata()?.len() > 0;
        let emptied = open.serial().filter(|_| empties);
        if let Some(draft) = emptied.and_then(|serial| self.drafts.get(serial)) {
            self.replace_draft(&draft, open.opened)?;
        } else if let Some(serial) = emptied {
            self.change(&open.caller, |tx| {
                let is_older = |node: &Arc<Node>| node.version().is_some_and(|version| version.time < open.opened);
                let Some(node) = tx.node_by_serial(serial)?.filter(is_older) else { return Ok(()) };
                tx.begin_writing(&tx.already_permitted(), node.id, Intent::Replace, &self.copy_of(None)?).map(drop)
            })?;
        }
        Ok(open.file.set_len(size)?)
    }
}

impl Tx<'_> {
    /// Returns the node and its blob, open for writing.
    pub(super) fn open_to_write(
        &self,
        permit: &Permit,
        node: &Arc<Node>,
        intent: Intent,
        ahead: &CopyAhead<'_>,
    ) -> Result<(Arc<Node>, File)> {
        if !is_guest(self, node, intent) {
            return self.begin_writing(permit, node.id, intent, ahead);
        }
        let node = match node.writing == Writing::Yes && has_set_id(node.mode) {
            true => self.edit(permit)?.update(node.id, |node| node.mode = without_set_id(node.mode))?,
            false => Arc::clone(node),
        };
        let file = self.dms.content.open_blob(current(&node)?.blob, Access::ReadWrite)?;
        Ok((node, file))
    }

    fn begin_writing(
        &self,
        permit: &Permit,
        id: NodeId,
        intent: Intent,
        ahead: &CopyAhead<'_>,
    ) -> Result<(Arc<Node>, File)> {
        let (content, before) = (&self.dms.content, self.node(id)?);
        let (plan, observed) = match self.plan(&before, intent)? {
            (Plan::Continue, observed) if ahead.is_of(&before) => (Plan::KeepCopy, observed),
            planned => planned,
        };
        let mut node = Node::clone(&*if plan == Plan::Continue { before.clone() } else { self.conclude(permit, id)? });
        let mut version = current(&node)?.clone();
        match plan {
            Plan::Swap => {
                let number = self.keep_current(permit, &node, None)?;
                version = Version { number, ..self.first_version(self.adopt(content.new_blob()?.0), 0) };
                (node.writing, node.modified, node.changed) = (Writing::Yes, self.now, self.now);
            }
            Plan::KeepCopy => {
                let copy = match ahead.made.borrow_mut().take_if(|(copied, _)| *copied == before) {
                    Some((_, copy)) => self.adopt(copy),
                    None => self.safe_copy(version.blob)?,
                };
                let number = self.keep_current(permit, &node, Some(copy))?;
                version = Version { number, ..self.first_version(version.blob, version.size) };
                node.writing =
                    if intent == Intent::Replace && observed.size > 0 { Writing::Yes } else { Writing::Tentative };
                self.make_durable();
            }
            Plan::Continue if node.writing == Writing::No => node.writing = Writing::Yes,
            Plan::Continue if intent == Intent::Replace => {
                (version.author, version.time) = (self.identity.actor, self.now);
                if observed.size > 0 {
                    node.writing = Writing::Yes;
                }
            }
            Plan::Continue => version.author = self.identity.actor,
        }
        if observed.shared && plan != Plan::Swap {
            version.blob = self.unshare(&node, version.blob)?;
        }
        if version.checksum.take().is_some() {
            // After a power cut the old checksum must not stand against new bytes.
            self.make_durable();
        }
        if plan != Plan::Continue || before.writing == Writing::No {
            content.mark(version.blob)?;
        }
        let file = content.open_blob(version.blob, Access::ReadWrite)?;
        node.body = Body::File(version);
        outdate_mode(self, &before);
        if node.writing != Writing::Tentative {
            node.mode = without_set_id(node.mode);
        }
        self.expect_settling(id);
        Ok((self.edit(permit)?.put(node)?, file))
    }

    fn plan(&self, node: &Node, intent: Intent) -> Result<(Plan, Observed)> {
        let version = current(node)?;
        let observed = self.dms.content.observe(version.blob)?;
        let is_untouched = node.writing == Writing::Tentative && observed.written.is_none();
        // Set-id bits outlast an opening only if a copy shows that nothing was changed.
        let amends = self.amends(version, intent) && !has_set_id(node.mode);
        let is_vacant = intent == Intent::Replace && self.dms.open_files.successions.is_vacant(node);
        let plan = if intent == Intent::Replace && observed.size > 0 && !self.is_in_use(node)? {
            Plan::Swap
        } else if node.is_side_file() || is_untouched || is_vacant || amends {
            Plan::Continue
        } else {
            Plan::KeepCopy
        };
        Ok((plan, observed))
    }

    pub(super) fn amends(&self, version: &Version, intent: Intent) -> bool {
        intent == Intent::Alter
            && version.author == self.identity.actor
            && version.comment.is_none()
            && (SignedDuration::ZERO..AMENDING).contains(&self.now.duration_since(version.time))
    }

    fn is_in_use(&self, node: &Node) -> Result<bool> {
        Ok(self.dms.open_files.is_open(node.serial) || self.may_be_mapped(node)?)
    }

    /// Gives a backup that a save has left, which shares its bytes with a version, bytes of its own.
    fn unshare(&self, node: &Node, blob: BlobId) -> Result<BlobId> {
        if self.is_in_use(node)? {
            return Err(Error::new(ErrorKind::Busy, "this copy of a version cannot be changed while it is open"));
        }
        self.abandon(blob);
        self.make_durable();
        self.safe_copy(blob)
    }

    /// A copy that survives a power cut, and is removed unless the transaction commits.
    pub(in crate::dms) fn safe_copy(&self, blob: BlobId) -> Result<BlobId> {
        let copy = self.adopt(self.dms.content.copy(blob)?);
        self.dms.content.sync(copy)?;
        Ok(copy)
    }

    /// The node with what has been written so far, for one who is about to set its time or set-id bits: only
    /// later writes may change those again.
    pub(in crate::dms) fn absorb_writes(&self, node: &Arc<Node>) -> Result<Node> {
        if let Some(draft) = self.dms.drafts.get(node.serial) {
            return draft.forget_time().map(|()| Node::clone(node));
        }
        let mut absorbed = Arc::unwrap_or_clone(self.as_written(node)?);
        if node.writing != Writing::No {
            let blob = current(node)?.blob;
            if node.writing == Writing::Tentative {
                match self.dms.content.observe(blob)?.written {
                    Some(_) => absorbed.writing = Writing::Yes,
                    None => absorbed.mode = node.mode,
                }
            }
            self.dms.content.mark(blob)?;
        }
        Ok(absorbed)
    }
}
