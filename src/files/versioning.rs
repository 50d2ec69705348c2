//! A file's versions: replacing its content, and bringing its row up to date once writing has ended.

use std::sync::Arc;

use super::set_id::{has_set_id, without_set_id};
use super::state::{ReadTx, WriteTx};
use super::written::as_written;
use crate::catalog::{self, Body, Inode, Node, NodeId, Version, Writing};
use crate::content::BlobId;
use crate::error::Result;
use crate::policy::{FinishVersion, Object};
use crate::store::{FileChange, Notice, current};

/// Makes `content` the file's new version, under the inode `inode`. Handles on the old inode keep
/// the old content.
pub fn replace_content(tx: &WriteTx<'_>, file: &FileChange, content: Version, inode: Inode) -> Result<Arc<Node>> {
    let old = record_writes(tx, file)?;
    let version = Version { number: keep_current(tx, file, &old, None)?, ..content };
    tx.retire(&old);
    // After a rename the inode has the document's owner and mode, and no longer those of the file that was renamed.
    let differs = |source: &Node| (source.uid, source.gid) != (old.uid, old.gid) || has_set_id(source.mode);
    let mut changed = tx.changes().into_iter().filter_map(|change| change.before);
    if changed.any(|source| source.inode == inode && differs(&source)) {
        tx.announce(Notice::Attributes(inode));
    }
    file.update(tx, |file| {
        (file.version, file.mode) = (version, without_set_id(file.mode));
        (file.inode, file.writing, file.modified, file.changed) = (inode, Writing::No, tx.now, tx.now);
    })
}

/// Puts the current version among the earlier ones, with `copy` in place of its blob if one is given, and
/// returns the number of the next. A side file keeps none.
pub fn keep_current(tx: &WriteTx<'_>, file: &FileChange, node: &Node, copy: Option<BlobId>) -> Result<u32> {
    let mut version = current(node)?.clone();
    if let Some(copy) = copy {
        // The blob may have been written since it was copied.
        (version.blob, version.size) = (copy, tx.content.observe(copy)?.size);
    }
    if node.is_side_file() {
        tx.delete_on_commit(version.blob);
        return Ok(version.number);
    }
    file.put_earlier(tx, &version)?;
    Ok(version.number + 1)
}

/// Takes into the row what has been written so far, and drops a tentative version that has changed nothing.
/// Whoever still has the file open can go on writing.
pub fn record_writes(tx: &WriteTx<'_>, file: &FileChange) -> Result<Arc<Node>> {
    record_writes_as(tx, file, Writing::Yes)
}

fn record_writes_as(tx: &WriteTx<'_>, file: &FileChange, writing: Writing) -> Result<Arc<Node>> {
    let node = tx.node(file.id())?;
    if node.writing == Writing::No {
        return Ok(node);
    }
    let mut recorded = Arc::unwrap_or_clone(as_written(tx, &node)?);
    recorded.writing = writing;
    let Version { number, blob, .. } = *current(&node)?;
    if node.writing == Writing::Tentative
        && let Some(earlier) = catalog::earlier_version(tx, node.id, number - 1)?
        && tx.prepared.is_unchanged(earlier.blob, blob)?
    {
        file.remove_earlier(tx, earlier.number)?;
        tx.delete_on_commit(earlier.blob);
        // After a power cut the row must not come back without the blob.
        tx.make_durable();
        // Sealing it anew would pass off any damage as content.
        let checksum = earlier.checksum.filter(|_| writing == Writing::No);
        (recorded.body, recorded.mode) = (Body::File(Version { blob, checksum, ..earlier }), node.mode);
    } else if node.writing == Writing::Tentative {
        recorded.mode = without_set_id(node.mode);
    }
    file.put(tx, &recorded)
}

/// Brings a file to rest, unless it can still be written. Returns the node either way.
pub fn finish_version(tx: &WriteTx<'_>, file: &FileChange) -> Result<Arc<Node>> {
    let (node, open) = (tx.node(file.id())?, &tx.files.open_files);
    let (id, inode) = (node.id, node.inode);
    if node.writing == Writing::No {
        tx.on_commit(move |files| files.open_files.note_finished(id, None));
        return Ok(node);
    }
    if !open.writers(inode).is_empty() || open.successions.is_vacant(&node) || may_be_mapped(tx, &node)? {
        return Ok(node);
    }
    tx.on_commit(move |files| files.open_files.note_finished(id, Some(inode)));
    record_writes_as(tx, file, Writing::No)
}

/// With passthrough, a shared mapping goes on writing after the kernel has said that the file is closed.
pub fn may_be_mapped(tx: &ReadTx<'_>, node: &Node) -> Result<bool> {
    Ok(tx.files.open_files.is_mappable(node.inode) && tx.content.is_open_for_writing(current(node)?.blob)?)
}

/// Notes that a file's row says that it is being written, so that it gets finished in the end.
pub fn expect_finishing(tx: &ReadTx<'_>, id: NodeId) {
    tx.on_commit(move |files| files.open_files.note_unfinished(id));
}

/// Gives a file a new inode, for content that the old one cannot show while it is open.
pub fn renew_inode(tx: &WriteTx<'_>, file: &FileChange) -> Result<()> {
    let (node, inode) = (tx.node(file.id())?, tx.new_inode()?);
    tx.note_side_effect();
    tx.retire(&node);
    file.update(tx, |file| file.inode = inode)?;
    tx.on_commit(move |files| files.open_files.successions.note(&node, inode, false));
    Ok(())
}

/// For a transaction of the store's own.
pub fn finishing(tx: &WriteTx<'_>, file: Arc<Node>) -> Result<FileChange> {
    tx.authorize(FinishVersion, &Object::direct(file)).map(FileChange::begin)
}
