//! Turning a draft into a version.

use super::late::{is_reserved, is_too_late, keep_behind, store_file};
use super::table::{Draft, Drafts, Stage, State};
use super::unsent::{drop_unsent, keep_unsent};
use crate::catalog::{self, Inode, Node, Version};
use crate::content::{Access, BlobId};
use crate::error::{ErrorKind, Result};
use crate::files::set_id::without_set_id;
use crate::files::state::{Dms, ReadTx, WriteTx};
use crate::files::versioning::keep_current;
use crate::store::{FileChange, current, first_version};

/// Sends a draft that nobody writes any more, and drops it once nobody reads it.
pub fn finish_draft(dms: &Dms, drafts: &Drafts, inode: Inode) -> Result<()> {
    let Some(draft) = drafts.get(inode) else { return Ok(()) };
    if !dms.files.open_files.writers(inode).is_empty() || draft.file.is_open_for_writing()? {
        return Ok(());
    }
    send_draft(dms, &draft)?;
    let _opening_lock = drafts.opening.lock();
    draft.absorb()?;
    if !dms.files.open_files.is_open(inode) && !draft.state.lock().is_dirty && !draft.file.is_open_for_writing()? {
        dms.files.open_files.note_finished(draft.node, Some(inode));
        drafts.by_inode.lock().remove(&inode);
    }
    Ok(())
}

pub fn finish_drafts(dms: &Dms, drafts: &Drafts) -> Result<()> {
    let inodes: Vec<Inode> = drafts.by_inode.lock().keys().copied().collect();
    inodes.into_iter().map(|inode| finish_draft(dms, drafts, inode)).fold(Ok(()), Result::and)
}

/// If this fails the draft stays due, and its bytes are kept on this host's disk too.
pub fn send_draft(dms: &Dms, draft: &Draft) -> Result<()> {
    let _sending = draft.sending.lock();
    draft.absorb()?;
    let state = draft.state.lock().clone();
    // A mapping can write without touching the file's time.
    if state.stage == Stage::GivenUp || (!state.is_dirty && !dms.files.open_files.is_mappable(draft.inode)) {
        return Ok(());
    }
    let mut state_now = draft.state.lock();
    (state_now.is_dirty, state_now.is_replaced) = (false, false);
    drop(state_now);
    let sent = store_and_commit(dms, draft, &state);
    if sent.is_err() {
        let mut state_now = draft.state.lock();
        (state_now.is_dirty, state_now.is_replaced) = (true, state_now.is_replaced || state.is_replaced);
        state_now.is_late = true;
        drop(state_now);
        keep_unsent(dms, draft.node, draft.inode, (&state.writer.0, state.base.blob), &draft.file)?;
    } else {
        drop_unsent(dms, draft.node, draft.inode);
    }
    sent
}

fn store_and_commit(dms: &Dms, draft: &Draft, state: &State) -> Result<()> {
    let size = draft.file.observe()?.size;
    let is_unchanged = !state.is_replaced
        && size == state.base.size
        && Some(draft.file.checksum()?)
            == state.base.checksum.or_else(|| dms.content.checksum(state.base.blob, || true).ok()?);
    if is_unchanged && state.written.is_none() {
        return Ok(());
    }
    dms.engine().await_lease()?;
    let stored = (!is_unchanged).then(|| store_draft(dms, draft)).transpose()?;
    dms.write(&state.writer.0, |tx| {
        tx.note_side_effect();
        let stored = stored.map(|(blob, size)| (tx.delete_on_rollback(blob), size));
        let Some(node) = tx.node_by_inode(draft.inode)?.map_or_else(|| tx.find_node(draft.node), |n| Ok(Some(n)))?
        else {
            // Deleted for good, so the bytes are nobody's.
            stored.into_iter().for_each(|(blob, _)| tx.delete_on_commit(blob));
            return Ok(());
        };
        let version = stored.map(|(blob, size)| Version { author: state.writer.1, ..first_version(tx, blob, size) });
        let file = FileChange::begin(state.permit.follow(draft.inode, &node)?);
        let base = version.map(|version| commit_version(tx, &file, draft.inode, state, version)).transpose()?;
        if let Some(written) = state.written.filter(|_| node.inode == draft.inode) {
            file.update(tx, |node| (node.modified, node.changed) = (written, tx.now))?;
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
fn store_draft(dms: &Dms, draft: &Draft) -> Result<(BlobId, u64)> {
    let file = draft.file.open(Access::Read)?;
    match store_file(dms, &file) {
        Err(error) if error.kind == ErrorKind::NoSpace => {
            let (blob, size) = dms.content.send_uncached(&file)?;
            // A mapping can write without touching the file's time.
            let is_same = || {
                let is_mappable = dms.files.open_files.is_mappable(draft.inode);
                Ok(draft.file.observe()?.written.is_none()
                    && (!is_mappable || dms.content.was_sent_with(blob, draft.file.checksum()?)))
            };
            let checked = is_same().and_then(|is_same| if is_same { Ok((blob, size)) } else { Err(error) });
            checked.inspect_err(|_| dms.content.discard(blob))
        }
        stored => stored,
    }
}

/// Makes a snapshot a version. What another host has committed meanwhile stays a version too.
fn commit_version(
    tx: &WriteTx<'_>,
    file: &FileChange,
    inode: Inode,
    state: &State,
    mut version: Version,
) -> Result<Version> {
    let node = &tx.node(file.id())?;
    let newest = current(node)?;
    let is_outrun = node.inode != inode || (state.is_late && is_too_late(tx, node, state.base.blob)?);
    let snapshot = pushed_aside(tx, node, state)?;
    if !node.is_side_file() && (is_outrun || is_reserved(tx, node)?) {
        let Some(snapshot) = snapshot else { return keep_behind(tx, file, version) };
        tx.delete_on_commit(snapshot.blob);
        let amended = Version { blob: version.blob, size: version.size, checksum: version.checksum, ..snapshot };
        file.put_earlier(tx, &amended)?;
        return Ok(amended);
    }
    // Another host's save came between the emptying and the writing.
    if let Some(emptied) = snapshot.filter(|snapshot| snapshot.size == 0) {
        file.remove_earlier(tx, emptied.number)?;
        tx.delete_on_commit(emptied.blob);
    }
    if state.amends && newest.blob == state.base.blob && newest.comment.is_none() {
        tx.delete_on_commit(newest.blob);
        (version.number, version.time) = (newest.number, newest.time);
    } else {
        version.number = keep_current(tx, file, node, None)?;
    }
    file.update(tx, |file| (file.version, file.mode) = (version.clone(), without_set_id(file.mode)))?;
    Ok(version)
}

/// The last snapshot of the save that the draft holds, if that is an earlier version by now.
fn pushed_aside(tx: &ReadTx<'_>, node: &Node, state: &State) -> Result<Option<Version>> {
    if state.stage != Stage::Committed || !state.amends || current(node)?.blob == state.base.blob {
        return Ok(None);
    }
    Ok(catalog::earlier_versions(tx, node.id)?.into_iter().rfind(|version| version.blob == state.base.blob))
}
