//! A file's versions: replacing its content, and bringing its row up to date once writing has ended.

use std::sync::Arc;

use super::set_id::{has_set_id, without_set_id};
use crate::catalog::{Body, Node, NodeId, Serial, Version, Writing};
use crate::content::{BlobId, Observed};
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Dms, Error, ErrorKind, Event, Result};

/// A file's current version.
pub(in crate::dms) fn current(node: &Node) -> Result<&Version> {
    let kind = if node.is_folder() { ErrorKind::IsAFolder } else { ErrorKind::Invalid };
    node.version().ok_or_else(|| Error::new(kind, "only a document has content"))
}

impl Tx<'_> {
    /// Every version that has a blob, oldest first. For what people see of them, use [`Self::shown_versions`].
    pub fn all_versions(&self, node: &Node) -> Result<Vec<Version>> {
        let Some(current) = node.version() else { return Ok(Vec::new()) };
        let mut versions = if current.number > 1 { self.earlier_versions(node.id)? } else { Vec::new() };
        versions.push(current.clone());
        Ok(versions)
    }

    /// Every version with its size as it is now, less one that a writer has begun and so far left untouched.
    pub fn shown_versions(&self, node: &Arc<Node>) -> Result<Vec<Version>> {
        let mut versions = self.all_versions(&*self.as_written(node)?)?;
        if node.writing == Writing::Tentative && self.dms.content.observe(current(node)?.blob)?.written.is_none() {
            versions.pop();
        }
        Ok(versions)
    }

    /// The node with the size, time and mode that writes have given it, which its row may not have yet.
    pub fn as_written(&self, node: &Arc<Node>) -> Result<Arc<Node>> {
        let draft = self.dms.drafts.get(node.serial);
        let (size, written) = match &draft {
            Some(draft) => draft.progress()?,
            None if node.writing == Writing::No => return Ok(Arc::clone(node)),
            None => self.observe(node).map(|blob| (blob.size, blob.written))?,
        };
        let mut node = Node::clone(node);
        if let Body::File(version) = &mut node.body {
            version.size = size;
        }
        if let Some(written) = written {
            (node.modified, node.changed) = (written, written.max(node.changed));
        }
        if has_set_id(node.mode) {
            // A mapping can write without touching the file's time, so only a comparison of the bytes will tell.
            let awaits_comparison = draft.is_some() || node.writing == Writing::Tentative;
            let may_differ = awaits_comparison && self.dms.open_files.is_mappable(node.serial);
            if written.is_some() || may_differ || draft.is_some_and(|draft| draft.is_dirty()) {
                node.mode = without_set_id(node.mode);
            }
        }
        Ok(Arc::new(node))
    }

    /// Looks at a file's blob: by its descriptor if it is open, which is quicker.
    fn observe(&self, node: &Node) -> Result<Observed> {
        let blob = current(node)?.blob;
        Ok(match self.dms.open_files.opened(node.serial).filter(|(open, _)| *open == blob) {
            Some((_, file)) => Observed::of_file(&file)?,
            None => self.dms.content.observe(blob)?,
        })
    }

    /// Whether the file may be ahead of its row, on this host.
    pub fn is_being_written(&self, node: &Node) -> bool {
        node.writing != Writing::No || self.dms.drafts.get(node.serial).is_some()
    }

    /// Makes `content` the file's new version, under the inode `serial`. Handles on the old inode keep
    /// the old content.
    pub fn replace_content(&self, permit: &Permit, id: NodeId, content: Version, serial: Serial) -> Result<Arc<Node>> {
        let old = self.conclude(permit, id)?;
        let version = Version { number: self.keep_current(permit, &old, None)?, ..content };
        self.retire(&old);
        // After a rename the kernel would go on showing the owner and the set-id bits of the file that was renamed.
        let differs = |source: &Node| (source.uid, source.gid) != (old.uid, old.gid) || has_set_id(source.mode);
        let mut changed = self.writer()?.changes().into_iter().filter_map(|change| change.before);
        if changed.any(|source| source.serial == serial && differs(&source)) {
            self.events.borrow_mut().push(Event::Attributes(serial));
        }
        Ok(self.edit(permit)?.update(id, |node| {
            (node.body, node.mode) = (Body::File(version), without_set_id(node.mode));
            (node.serial, node.writing, node.modified, node.changed) = (serial, Writing::No, self.now, self.now);
        })?)
    }

    /// Puts the current version among the earlier ones, with `copy` in place of its blob if one is given, and
    /// returns the number of the next. A side file keeps none.
    pub(super) fn keep_current(&self, permit: &Permit, node: &Node, copy: Option<BlobId>) -> Result<u32> {
        let mut version = current(node)?.clone();
        if let Some(copy) = copy {
            // The blob may have been written since it was copied.
            (version.blob, version.size) = (copy, self.dms.content.observe(copy)?.size);
        }
        if node.is_side_file() {
            self.abandon(version.blob);
            return Ok(version.number);
        }
        self.edit(permit)?.put_earlier_version(node.id, &version)?;
        Ok(version.number + 1)
    }

    /// Takes into the row what has been written so far, and drops a tentative version that has changed nothing.
    /// Whoever still has the file open can go on writing.
    pub(in crate::dms) fn conclude(&self, permit: &Permit, id: NodeId) -> Result<Arc<Node>> {
        self.conclude_as(permit, id, Writing::Yes)
    }

    fn conclude_as(&self, permit: &Permit, id: NodeId, writing: Writing) -> Result<Arc<Node>> {
        let node = self.node(id)?;
        if node.writing == Writing::No {
            return Ok(node);
        }
        let mut concluded = Arc::unwrap_or_clone(self.as_written(&node)?);
        concluded.writing = writing;
        let Version { number, blob, .. } = *current(&node)?;
        if node.writing == Writing::Tentative
            && let Some(earlier) = self.earlier_version(id, number - 1)?
            && self.dms.content.have_same_bytes(earlier.blob, blob)?
        {
            self.edit(permit)?.remove_earlier_version(id, earlier.number)?;
            self.abandon(earlier.blob);
            // After a power cut the row must not come back without the blob.
            self.make_durable();
            if self.dms.content.observe(blob)?.written.is_some() {
                self.dms.content.sync(blob)?;
            }
            // Sealing it anew would pass off any damage as content.
            let checksum = earlier.checksum.filter(|_| writing == Writing::No);
            (concluded.body, concluded.mode) = (Body::File(Version { blob, checksum, ..earlier }), node.mode);
        } else if node.writing == Writing::Tentative {
            concluded.mode = without_set_id(node.mode);
        }
        Ok(self.edit(permit)?.put(concluded)?)
    }

    /// Brings a file to rest, unless it can still be written. Returns the node either way.
    pub fn settle(&self, id: NodeId) -> Result<Option<Arc<Node>>> {
        let node = self.find_node(id)?;
        let Some(unsettled) = node.as_ref().filter(|node| node.writing != Writing::No) else {
            self.on_commit(move |dms| dms.open_files.note_settled(id, None));
            return Ok(node);
        };
        let serial = unsettled.serial;
        let files = &self.dms.open_files;
        if !files.writers(serial).is_empty()
            || files.successions.is_vacant(unsettled)
            || self.may_be_mapped(unsettled)?
        {
            return Ok(node);
        }
        self.on_commit(move |dms| dms.open_files.note_settled(id, Some(serial)));
        self.conclude_as(&self.already_permitted(), id, Writing::No).map(Some)
    }

    /// With passthrough, a shared mapping goes on writing after the kernel has said that the file is closed.
    pub(super) fn may_be_mapped(&self, node: &Node) -> Result<bool> {
        Ok(self.dms.open_files.is_mappable(node.serial) && self.dms.content.is_open_for_writing(current(node)?.blob)?)
    }

    /// Notes that a file's row says that it is being written, so that it gets settled in the end.
    pub fn expect_settling(&self, id: NodeId) {
        self.on_commit(move |dms| dms.open_files.note_unsettled(id));
    }

    /// Gives a file a new inode, for content that the old one cannot show while it is open.
    pub(super) fn renew_inode(&self, node: &Arc<Node>) -> Result<()> {
        self.kernel_knows.set(false);
        if let Some(node) = self.node_by_serial(node.serial)? {
            let writer = self.edit(&self.already_permitted())?;
            let serial = Serial(writer.new_id()?);
            self.retire(&node);
            writer.update(node.id, |node| node.serial = serial)?;
            self.on_commit(move |dms| dms.open_files.successions.note(&node, serial, false));
        }
        Ok(())
    }

    /// Notes that the node's inode is about to belong to no node.
    pub fn retire(&self, node: &Arc<Node>) {
        if node.version().is_some() && (node.is_live() || self.dms.open_files.is_open(node.serial)) {
            let (node, kernel_knows) = (Arc::clone(node), self.kernel_knows.get());
            self.on_commit(move |dms| dms.open_files.retire(node, kernel_knows));
        }
    }
}

impl Dms {
    /// Settles the files that could not be settled when they were closed. One failure does not stop the rest.
    pub(in crate::dms) fn settle_closed_files(&self) -> Result<()> {
        let settle = |id| self.change(&self.itself(), |tx| tx.settle(id).map(drop));
        self.open_files.unsettled().into_iter().map(settle).fold(Ok(()), Result::and)
    }
}
