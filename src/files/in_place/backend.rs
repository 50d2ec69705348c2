//! A local store's answers to [`Backend`].

use std::fs::File;
use std::sync::Arc;

use super::beginning::{begin_writing, open_for_writing};
use super::closing::{finish_remaining, finish_writing};
use crate::catalog::{Actor, Inode, Node, Version, Writing};
use crate::content::{BlobId, Content, Observed};
use crate::error::{Error, Result};
use crate::files::backend::{Backend, Closed, NewContent, Unrecorded};
use crate::files::handle::OpenFile;
use crate::files::memory::writers::Writer;
use crate::files::mode::{Intent, Opening};
use crate::files::state::{Dms, Files, ReadTx, WriteTx};
use crate::files::versioning::expect_finishing;
use crate::files::writing::handing::open_for_reading;
use crate::files::written::as_written;
use crate::policy::{Caller, Location, Permit, WriteContent};
use crate::store::{FileChange, current};

pub struct InPlace;

impl Backend<Files> for InPlace {
    fn open(&self, dms: &Dms, caller: &Caller, location: Location, opening: Opening) -> Result<OpenFile> {
        match opening.intent() {
            Some(intent) => open_for_writing(dms, caller, location, opening, intent),
            None => {
                dms.read(caller, |tx| open_for_reading(tx, location, opening, tx.files.open_files.slot(caller.uid)?))
            }
        }
    }

    fn new_content(&self, tx: &WriteTx<'_>) -> Result<NewContent> {
        let (blob, file) = tx.content.spare_blob()?;
        Ok(NewContent { blob: tx.delete_on_rollback(blob), writing: Writing::Yes, file: Some(file) })
    }

    fn open_new(&self, tx: &WriteTx<'_>, permit: &Permit<WriteContent>, content: NewContent) -> Result<File> {
        expect_finishing(tx, permit.object().node.id);
        content.file.ok_or_else(Error::stale)
    }

    fn file_in_use(&self, _: &Files, _: Inode) -> Result<Option<File>> {
        Ok(None)
    }

    fn needs_flushes(&self) -> bool {
        false
    }

    fn flush(&self, _: &Dms, _: Inode, _: Option<u32>) -> Result<()> {
        Ok(())
    }

    fn sync(&self, dms: &Dms, open: &OpenFile) -> Result<()> {
        open.file.sync_all()?;
        dms.content.sync_name(open.blob)?;
        dms.engine().sync()
    }

    fn before_emptying(&self, dms: &Dms, open: &OpenFile, inode: Inode) -> Result<()> {
        begin_version(dms, (&open.caller, open.permit()?), inode, Intent::Replace, |version| version.time < open.opened)
    }

    fn after_closing(&self, dms: &Dms, closed: Closed) -> Result<()> {
        if closed.was_writable { finish_writing(dms, &closed) } else { Ok(()) }
    }

    fn finish_closed_files(&self, dms: &Dms) -> Result<()> {
        finish_remaining(dms)
    }

    fn author(&self, dms: &Dms, inode: Inode) -> Result<Option<Actor>> {
        dms.read(&dms.itself(), |tx| Ok(tx.node_by_inode(inode)?.and_then(|node| Some(node.version()?.author))))
    }

    fn pass_on(&self, dms: &Dms, inode: Inode, heir: &Writer, from: Option<Actor>) -> Result<()> {
        let is_due = |version: &Version| from.is_none_or(|from| from == version.author);
        begin_version(dms, (&heir.caller, &heir.permit), inode, Intent::Alter, is_due)
    }

    fn is_being_written(&self, file: &Node) -> bool {
        file.writing != Writing::No
    }

    fn unrecorded(&self, tx: &ReadTx<'_>, file: &Node) -> Result<Option<Unrecorded>> {
        if file.writing == Writing::No {
            return Ok(None);
        }
        // Its descriptor is quicker, if it is open.
        let blob = current(file)?.blob;
        let Observed { size, written, .. } =
            match tx.files.open_files.opened(file.inode).filter(|(open, _)| *open == blob) {
                Some((_, opened)) => Observed::of_file(&opened)?,
                None => tx.content.observe(blob)?,
            };
        Ok(Some(Unrecorded { size, written, is_dirty: false, awaits_comparison: file.writing == Writing::Tentative }))
    }

    fn absorb_writes(&self, tx: &ReadTx<'_>, file: &Arc<Node>) -> Result<Node> {
        let mut absorbed = Arc::unwrap_or_clone(as_written(tx, file)?);
        if file.writing != Writing::No {
            let blob = current(file)?.blob;
            if file.writing == Writing::Tentative {
                match tx.content.observe(blob)?.written {
                    Some(_) => absorbed.writing = Writing::Yes,
                    None => absorbed.mode = file.mode,
                }
            }
            tx.content.mark(blob)?;
        }
        Ok(absorbed)
    }

    fn blocks_of(&self, content: &Content, version: &Version) -> Option<u64> {
        content.observe(version.blob).ok().map(|blob| blob.blocks)
    }

    fn while_undoing(&self, _: Inode, undo: &mut dyn FnMut() -> Result<bool>) -> Result<()> {
        undo().map(drop)
    }

    fn save_of(&self, open: &OpenFile, versions: &[Version]) -> Option<Option<BlobId>> {
        versions.iter().any(|own| own.blob == open.blob && own.time == open.opened).then_some(Some(open.blob))
    }

    fn is_unfinished(&self, files: &Files, blob: BlobId) -> bool {
        files.open_files.is_written(blob)
    }
}

/// Begins a version for one who has the inode open, if `is_due` says so of the current one.
fn begin_version(
    dms: &Dms,
    (caller, permit): (&Caller, &Permit<WriteContent>),
    inode: Inode,
    intent: Intent,
    is_due: impl Fn(&Version) -> bool,
) -> Result<()> {
    dms.write(caller, |tx| match tx.node_by_inode(inode)?.filter(|node| node.version().is_some_and(&is_due)) {
        Some(node) => begin_writing(tx, &FileChange::begin(permit.follow(inode, &node)?), intent).map(drop),
        None => Ok(()),
    })
}
