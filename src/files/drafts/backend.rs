//! A shared store's answers to [`Backend`].

use std::fs::File;
use std::sync::Arc;

use super::opening::{begin_draft, open_shared, take_draft};
use super::sending::{finish_draft, finish_drafts, send_draft};
use super::table::Drafts;
use super::unsent::send_unsent;
use crate::catalog::{Actor, Inode, Node, Version, Writing};
use crate::content::{Access, BlobId, Content};
use crate::error::Result;
use crate::files::backend::{Backend, Closed, NewContent, Unrecorded};
use crate::files::handle::OpenFile;
use crate::files::memory::writers::Writer;
use crate::files::mode::{Intent, Opening};
use crate::files::state::{Dms, Files, ReadTx, WriteTx};
use crate::policy::{Caller, Location, Permit, WriteContent};

impl Backend<Files> for Drafts {
    fn open(&self, dms: &Dms, caller: &Caller, location: Location, opening: Opening) -> Result<OpenFile> {
        open_shared(dms, self, caller, location, opening)
    }

    /// The file stays empty until its draft is sent.
    fn new_content(&self, tx: &WriteTx<'_>) -> Result<NewContent> {
        Ok(NewContent { blob: tx.content.empty_blob(), writing: Writing::No, file: None })
    }

    fn open_new(&self, tx: &WriteTx<'_>, permit: &Permit<WriteContent>, _: NewContent) -> Result<File> {
        begin_draft(tx, self, permit)
    }

    /// All of an inode's handles must have the same file, whatever the cache has dropped or fetched since.
    fn file_in_use(&self, files: &Files, inode: Inode) -> Result<Option<File>> {
        Ok(match self.get(inode) {
            Some(draft) => Some(draft.file.open(Access::Read)?),
            None => files.open_files.opened(inode).map(|(_, file)| file.try_clone()).transpose()?,
        })
    }

    fn needs_flushes(&self) -> bool {
        true
    }

    fn flush(&self, dms: &Dms, inode: Inode, writer: Option<u32>) -> Result<()> {
        let draft = self.get(inode).filter(|draft| writer.is_none_or(|uid| draft.state.lock().writer.0.uid == uid));
        draft.map_or(Ok(()), |draft| send_draft(dms, &draft))
    }

    fn sync(&self, dms: &Dms, open: &OpenFile) -> Result<()> {
        open.inode().filter(|_| open.is_writable()).map_or(Ok(()), |inode| self.flush(dms, inode, None))
    }

    fn before_emptying(&self, dms: &Dms, open: &OpenFile, inode: Inode) -> Result<()> {
        if let Some(draft) = self.get(inode).filter(|draft| draft.state.lock().base.time < open.opened) {
            send_draft(dms, &draft)?;
            draft.state.lock().amends = false;
        }
        Ok(())
    }

    fn after_closing(&self, dms: &Dms, closed: Closed) -> Result<()> {
        finish_draft(dms, self, closed.inode)
    }

    fn finish_closed_files(&self, dms: &Dms) -> Result<()> {
        finish_drafts(dms, self).and(send_unsent(dms, self))
    }

    fn author(&self, _: &Dms, inode: Inode) -> Result<Option<Actor>> {
        Ok(self.get(inode).map(|draft| draft.author()))
    }

    fn pass_on(&self, dms: &Dms, inode: Inode, heir: &Writer, from: Option<Actor>) -> Result<()> {
        let Some(draft) = self.get(inode) else { return Ok(()) };
        send_draft(dms, &draft)?;
        dms.read(&heir.caller, |tx| {
            match tx.node_by_inode(inode)?.filter(|_| from.is_none_or(|from| from == draft.author())) {
                Some(node) => take_draft(tx, &draft, heir.permit.follow(inode, &node)?, Intent::Alter),
                None => Ok(()),
            }
        })
    }

    fn is_being_written(&self, file: &Node) -> bool {
        self.get(file.inode).is_some()
    }

    fn unrecorded(&self, _: &ReadTx<'_>, file: &Node) -> Result<Option<Unrecorded>> {
        let Some(draft) = self.get(file.inode) else { return Ok(None) };
        let (size, written) = draft.progress()?;
        Ok(Some(Unrecorded { size, written, is_dirty: draft.is_dirty(), awaits_comparison: true }))
    }

    fn absorb_writes(&self, _: &ReadTx<'_>, file: &Arc<Node>) -> Result<Node> {
        self.get(file.inode).map_or(Ok(()), |draft| draft.forget_time()).map(|()| Node::clone(file))
    }

    fn blocks_of(&self, _: &Content, _: &Version) -> Option<u64> {
        None
    }

    fn while_undoing(&self, inode: Inode, undo: &mut dyn FnMut() -> Result<bool>) -> Result<()> {
        let Some(draft) = self.get(inode) else { return Ok(()) };
        let _sending = draft.sending.lock();
        if undo()? {
            draft.give_up();
        }
        Ok(())
    }

    fn save_of(&self, open: &OpenFile, _: &[Version]) -> Option<Option<BlobId>> {
        let (is_under_way, snapshot) = self.get(open.inode()?)?.save_begun_at(open.opened);
        is_under_way.then_some(snapshot)
    }

    fn is_unfinished(&self, files: &Files, blob: BlobId) -> bool {
        self.saving(blob).is_some_and(|inode| !files.open_files.writers(inode).is_empty())
    }
}
