//! Checking an opening, and making its handle.

use std::fs::File;
use std::sync::{Arc, OnceLock};

use super::writers::writer_of;
use crate::catalog::{self, Node, Writing};
use crate::content::BlobId;
use crate::error::{Error, ErrorKind, Result};
use crate::files::handle::OpenFile;
use crate::files::lingering::just_replaced;
use crate::files::memory::handles::HandleSlot;
use crate::files::memory::uses::Use;
use crate::files::memory::writers::Part;
use crate::files::mode::Opening;
use crate::files::naming::finding::locate_visible;
use crate::files::naming::past::is_replaced;
use crate::files::set_id::has_set_id;
use crate::files::state::ReadTx;
use crate::policy::{Found, Location, Past, Permit, ReadContent, ReadVersions, Target, WriteContent, path_of, refuse};
use crate::store::{Deed, current, numbered_version};

pub fn require_readable(tx: &ReadTx<'_>, file: &Found) -> Result<()> {
    match file.target {
        Target::Version(..) => tx.require(ReadVersions, &file.object),
        Target::Past(Past { version: Some(number), .. }) if is_replaced(tx, &file.object.node, number)? => {
            tx.require(ReadVersions, &file.object)
        }
        _ => tx.require(ReadContent, &file.object),
    }
}

pub fn require_writable(tx: &ReadTx<'_>, file: &Found) -> Result<Permit<WriteContent>> {
    if !file.is_node() {
        return Err(refuse(tx, &file.object, "change a version of", "versions are read-only"));
    }
    tx.authorize(WriteContent, &file.object)
}

pub fn open_for_reading(tx: &ReadTx<'_>, location: Location, opening: Opening, slot: HandleSlot) -> Result<OpenFile> {
    let (found, node) = match locate_visible(tx, location) {
        Ok(found) => (found.clone(), found.object.node),
        Err(error) if error.kind == ErrorKind::Stale => just_replaced(tx, location)?.ok_or(error)?,
        Err(error) => return Err(error),
    };
    require_readable(tx, &found)?;
    let (blob, deed) = match found.target {
        Target::Version(_, number) | Target::Past(Past { version: Some(number), .. }) => {
            (numbered_version(tx, &node, number)?.blob, Deed::ReadVersion(number))
        }
        _ if node.inode == found.object.node.inode => (current(&node)?.blob, Deed::Read),
        _ => (blob_of_replaced(tx, &found.object.node, &node)?, Deed::Read),
    };
    let is_inode = location.target == Target::Node(node.inode);
    let held = if is_inode { tx.files.backend.file_in_use(tx.files, node.inode)? } else { None };
    let file = held.map_or_else(|| tx.prepared.open_for_reading(blob), Ok).map_err(|error| {
        let path = path_of(tx, &found.object).map_or_else(|error| error.message, |path| path.to_string());
        Error { message: format!("{path}: {error}"), ..error }
    })?;
    tx.record(deed, &found.object)?;
    hand_out(tx, location, Opened { node: &node, blob, file, permit: None }, opening, slot)
}

/// The blob that `old` had may be gone by now, if its writer was not done.
fn blob_of_replaced(tx: &ReadTx<'_>, document: &Node, old: &Node) -> Result<BlobId> {
    Ok(catalog::earlier_version(tx, document.id, current(old)?.number)?
        .map_or(current(document)?.blob, |kept| kept.blob))
}

pub fn hand_out(
    tx: &ReadTx<'_>,
    location: Location,
    opened: Opened<'_>,
    opening: Opening,
    mut slot: HandleSlot,
) -> Result<OpenFile> {
    let Opened { node, blob, file, permit } = opened;
    let permit =
        permit.filter(|_| opening.intent().is_some()).map(|permit| permit.follow(node.inode, node)).transpose()?;
    let writer = permit.map(|permit| writer_of(tx, node, opening, permit));
    if has_set_id(node.mode) && node.writing == Writing::Yes && writer.is_some() {
        // The making of a new file's blob must not pass for a write. If it does, the bits are only cleared early.
        let _ = tx.content.mark(blob);
    }
    let file = Arc::new(file);
    let (locks_by, mut own) = (Arc::new(OnceLock::new()), location);
    if let Target::Node(named) = location.target {
        let (id, inode, file, locks_by) = (node.id, node.inode, Arc::clone(&file), Arc::clone(&locks_by));
        let opener = slot.opener_of(inode, named, writer.clone());
        own.target = Target::Node(inode);
        tx.on_commit(move |files| {
            files.open_files.add(inode, blob, file, opener, opening.mode);
            if let Some(first) = files.open_files.successions.enter(id, inode, opening.intent().is_some()) {
                let _ = locks_by.set(first);
            }
        });
    }
    Ok(OpenFile {
        file,
        location: own,
        blob,
        caller: tx.caller.clone(),
        opened: tx.now,
        is_guest: writer.as_ref().is_some_and(|writer| writer.part == Part::Guest),
        writer: writer.map(|writer| (writer.actor, writer.permit)),
        save: None,
        is_at_risk: false,
        is_watched: false,
        is_detached: own != location,
        locks_by,
        slot,
        allowance: None,
        usage: Use::begin(&tx.files.uses, tx, node, location.route, opening.mode),
    })
}

/// What a handle is to have.
pub struct Opened<'n> {
    pub node: &'n Arc<Node>,
    pub blob: BlobId,
    pub file: File,
    /// For one who may write.
    pub permit: Option<Permit<WriteContent>>,
}
