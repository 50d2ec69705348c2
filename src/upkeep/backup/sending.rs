//! Sending a store, and the course of a backup.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};

use super::edits::EditWriter;
use super::piece::Part;
use super::stream::{busy, send, send_catalog};
use crate::catalog::{Bookmark, Difference, Edit, Inventory, Mismatch, NodeId, Reread};
use crate::content::{Access, BlobId, Snapshot, read_data};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx};
use crate::policy::{BackUpStore, Caller, StorePath, WholeStore, true_path};
use crate::store::{Deed, give_store_id, has_store_id, take_moment};
use crate::upkeep::inventory::visit_versions;
use crate::upkeep::sealing::seal_all;

#[derive(Serialize, Deserialize)]
pub struct BackUp {
    /// Of the backup that is to be updated.
    #[serde(default)]
    pub earlier: Option<Bookmark>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct BackedUp {
    /// The documents that were open for writing at the moment. The copy has them as they were when their turn came.
    pub being_written: Vec<StorePath>,
    /// The files whose bytes can change with no word of it in the feed.
    #[serde(default)]
    pub open: Vec<NodeId>,
    #[serde(default)]
    pub reread: Option<Reread>,
}

pub fn back_up(dms: &Dms, caller: &Caller, request: BackUp, out: &mut dyn Write) -> Result<BackedUp> {
    let has_id = dms.read(caller, |tx| {
        tx.require(BackUpStore, &WholeStore)?;
        tx.record_general(Deed::BeganBackup)?;
        has_store_id(tx)
    })?;
    // A store in trouble needs its backup all the more.
    if !has_id
        && let Err(error) = dms.write(caller, |tx| give_store_id(dms, tx, tx.authorize(BackUpStore, &WholeStore)?))
    {
        log::warn!("cannot give the store an id, so this backup cannot be updated: {error}");
    }
    // With checksums the copy can be verified.
    seal_all(dms).unwrap_or_else(|error| log::warn!("cannot seal all versions before a backup: {error}"));
    let sent = match (dms.engine().server(), request.earlier) {
        (Some(_), earlier) => send_shared(dms, caller, earlier, out),
        (None, Some(earlier)) => send_local_changes(dms, caller, earlier, out),
        (None, None) => send_local_files(dms, caller, out),
    };
    let recorded = dms.read(caller, |tx| tx.record_general(Deed::EndedBackup { is_whole: sent.is_ok() }));
    recorded.unwrap_or_else(|error| log::warn!("cannot record the end of a backup: {error}"));
    sent
}

fn send_local_files(dms: &Dms, caller: &Caller, out: &mut dyn Write) -> Result<BackedUp> {
    let paused = dms.engine().pause_checkpoints();
    let (catalog, content, mut sent) = dms.write(caller, |tx| {
        tx.require(BackUpStore, &WholeStore)?;
        let content = dms.content.snapshot().ok_or_else(busy)?;
        Ok((dms.engine().freeze()?, content, being_written(tx)?))
    })?;
    keep_history(dms);
    add_earlier_versions_being_written(dms, &mut sent);
    send_catalog(&catalog, out)?;
    drop((catalog, paused));
    send_local_blobs(dms, &content, content.blobs()?, out).map(|()| sent)
}

fn send_local_changes(dms: &Dms, caller: &Caller, mut earlier: Bookmark, out: &mut dyn Write) -> Result<BackedUp> {
    // That leaves little for the database to do while writers wait.
    drop(take_moment(dms)?);
    let (moment, content, mut sent) = dms.read(caller, |tx| {
        tx.require(BackUpStore, &WholeStore)?;
        let content = dms.content.snapshot().ok_or_else(busy)?;
        Ok((take_moment(dms)?, content, being_written(tx)?))
    })?;
    keep_history(dms);
    add_earlier_versions_being_written(dms, &mut sent);
    earlier.doubts.nodes.extend(&sent.open);
    let difference = Difference::since(moment, earlier)?.map_err(mismatched)?;
    sent.reread = difference.reread;
    let blobs = send_edits(difference, caller, out)?;
    content.keep_only(blobs.clone());
    send_local_blobs(dms, &content, blobs, out).map(|()| sent)
}

/// A shared store's backup is a local store, which the client makes of the rows.
fn send_shared(dms: &Dms, caller: &Caller, earlier: Option<Bookmark>, out: &mut dyn Write) -> Result<BackedUp> {
    let _only_one = dms.content.snapshot().ok_or_else(busy)?;
    dms.engine().publish_records()?;
    // While this is set, no host deletes a blob.
    let set_backing_up = |is| dms.engine().server().map_or(Ok(()), |server| server.lease.set_backing_up(is));
    set_backing_up(true)?;
    let attempt = || {
        let moment = take_moment(dms)?;
        let difference = match earlier {
            Some(earlier) => Difference::since(moment, earlier)?.map_err(mismatched)?,
            None => Difference::from_nothing(moment),
        };
        let sent = BackedUp { reread: difference.reread, ..BackedUp::default() };
        for blob in send_edits(difference, caller, out)? {
            match dms.content.open_blob(blob, Access::Read) {
                // The copy's check will name it.
                Err(error) if error.kind() == io::ErrorKind::InvalidData => {}
                file => {
                    let file = file?;
                    send(Part::Blob(blob), out, |position, chunk| read_data(&file, position, chunk))?;
                }
            }
        }
        Ok::<_, Error>(sent)
    };
    let (sent, released) = (attempt(), set_backing_up(false));
    sent.and_then(|sent| Ok(released.map(|()| sent)?))
}

/// Returns the blobs that must follow, in order.
fn send_edits(difference: Difference<'_>, caller: &Caller, out: &mut dyn Write) -> Result<Vec<BlobId>> {
    caller.advance("copying", 0, 0)?;
    let (needed, mut edits) = (difference.needed_blobs()?, EditWriter::new(out));
    difference.send_rows(&mut |edit| Ok(edits.send(&edit)?))?;
    needed.iter().try_for_each(|needed| edits.send(&Edit::Blob(*needed)))?;
    edits.finish()?;
    Ok(needed.iter().filter(|needed| needed.twin.is_none()).map(|needed| needed.blob).collect())
}

fn send_local_blobs(dms: &Dms, content: &Snapshot<'_>, blobs: Vec<BlobId>, out: &mut dyn Write) -> Result<()> {
    for blob in blobs {
        let sent = send(Part::Blob(blob), out, |position, chunk| content.read(blob, position, chunk));
        // Its removal may have been under way at the moment. Should a version need it, the copy's check says so.
        if sent.is_err() && dms.content.size_if_present(blob)?.is_some() {
            sent?;
        }
    }
    Ok(())
}

/// If a power cut took commits that the backup has, no update of it would be accepted.
fn keep_history(dms: &Dms) {
    dms.engine().sync().unwrap_or_else(|error| log::warn!("cannot sync the catalog for a backup: {error}"));
}

fn being_written(tx: &ReadTx<'_>) -> Result<BackedUp> {
    let nodes = tx.nodes_being_written()?;
    let documents = nodes.iter().filter(|node| !node.is_side_file());
    let being_written = documents.filter_map(|node| true_path(tx, node).ok()).collect();
    Ok(BackedUp { being_written, open: nodes.iter().map(|node| node.id).collect(), reread: None })
}

/// A handle goes on writing to its version after a save has pushed that aside.
fn add_earlier_versions_being_written(dms: &Dms, sent: &mut BackedUp) {
    let visited = visit_versions(dms, Inventory::Unsealed, |page| {
        let written = page.iter().filter(|(_, version)| dms.files.open_files.is_written(version.blob));
        sent.open.extend(written.map(|(node, _)| *node));
        Ok(true)
    });
    visited.unwrap_or_else(|error| log::warn!("cannot list the open files for a backup: {error}"));
}

fn mismatched(mismatch: Mismatch) -> Error {
    let message = match mismatch {
        Mismatch::OtherStore => "the backup is of another store",
        Mismatch::OtherHistory => "the backup holds changes that this store does not, and an update would destroy them",
    };
    Error::new(ErrorKind::Exists, message).hint("it is left as it was; name a new or empty folder")
}
