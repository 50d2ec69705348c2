//! What a store finds at its start if it was not closed.
//!
//! After the daemon's death, files are still marked as being written. After a power cut, the catalog may also know of
//! bytes that never reached the disk. That can only be so for unsealed versions, and closing leaves next to none.

use super::inventory::visit_versions;
use crate::catalog::{Inventory, NodeId, Version, Writing};
use crate::error::Result;
use crate::files::{Dms, WriteTx, expect_finishing};
use crate::policy::{Object, Recover, true_path};
use crate::store::{Deed, FileChange, Loss, all_versions};

/// Failures are logged: a store must open in order to be read and checked.
pub fn recover(dms: &Dms) {
    let caller = dms.itself();
    let report = |id: NodeId, outcome: Result<()>| {
        outcome.unwrap_or_else(|error| log::warn!("cannot recover the document with id {}: {error}", id.0));
    };
    let adopted = visit_versions(dms, Inventory::Unsealed, |page| {
        for (id, version) in page {
            if dms.content.size_if_present(version.blob).ok() != Some(Some(version.size)) {
                report(*id, dms.write(&caller, |tx| adopt_what_is_there(tx, *id)));
            }
        }
        Ok(true)
    });
    let unfinished = dms.read(&caller, |tx| {
        let nodes = tx.nodes_being_written()?;
        nodes.iter().for_each(|node| expect_finishing(tx, node.id));
        Ok(())
    });
    if let Err(error) = adopted.and(unfinished).and(dms.files.backend.finish_closed_files(dms)) {
        log::warn!("cannot finish what the last run left open: {error}");
    }
}

/// Makes a file's unsealed versions agree with the disk. Where nothing is left of the newest, the one before takes
/// its place; any other of which nothing is left becomes empty.
pub fn adopt_what_is_there(tx: &WriteTx<'_>, id: NodeId) -> Result<()> {
    let Some(node) = tx.find_node(id)? else { return Ok(()) };
    let (object, content) = (Object::direct(node.clone()), tx.content);
    let file = FileChange::begin(tx.authorize(Recover, &object)?);
    let mut versions = all_versions(tx, &node)?;
    let (mut current, mut losses) = (None, Vec::new());
    while let Some(version) = versions.pop() {
        let found =
            if version.checksum.is_some() { Some(version.size) } else { content.size_if_present(version.blob)? };
        // The row of a file that is being written lags behind a truncation too.
        let is_at_rest = node.writing == Writing::No || node.version() != Some(&version);
        let is_short = is_at_rest && found.is_some_and(|size| size < version.size);
        let is_lost = found.is_none() || (is_short && found == Some(0));
        if is_lost || is_short {
            losses.push(Loss { version: version.number, is_total: is_lost });
        }
        if let Some(before) = versions.last().filter(|_| is_lost && current.is_none()) {
            file.remove_earlier(tx, before.number)?;
            tx.delete_on_commit(version.blob);
            continue;
        }
        let blob = if found.is_some() { version.blob } else { tx.delete_on_rollback(content.new_blob()?.0) };
        let adopted = Version { blob, size: found.unwrap_or(0), ..version.clone() };
        if current.is_none() {
            current = Some(adopted);
        } else if adopted != version {
            file.put_earlier(tx, &adopted)?;
        }
    }
    let Some(current) = current else { return Ok(()) };
    let is_replaced = node.version().is_some_and(|version| version.blob != current.blob);
    let inode = if is_replaced { tx.new_inode()? } else { node.inode };
    file.update(tx, |node| {
        (node.version, node.inode) = (current, inode);
        if is_replaced {
            node.writing = Writing::No;
        }
    })?;
    if !losses.is_empty() {
        let numbers = Vec::from_iter(losses.iter().map(|loss| loss.version.to_string())).join(" and ");
        log::warn!("{}: not all of version {numbers} was on the disk", true_path(tx, &node)?);
        tx.record(Deed::LostContent(losses), &object)?;
    }
    Ok(())
}
