//! Sealing versions: a checksum in the catalog says that these very bytes are on the disk.

use std::sync::Arc;

use super::inventory::visit_versions;
use crate::catalog::{self, Inventory, Node, NodeId, Version, Writing};
use crate::content::{Fingerprint, MOST_SINGLE_SYNCS};
use crate::error::Result;
use crate::files::{Dms, WriteTx, finishing};

/// How many checksums are stored in one transaction.
const STEP: usize = 64;

/// A version that nobody could write when it was looked at.
struct Resting {
    node: Arc<Node>,
    version: Version,
    fingerprint: Fingerprint,
}

pub fn seal_all(dms: &Dms) -> Result<()> {
    seal(dms, &|| true, &mut || true)
}

/// Seals the versions that are at rest. It asks `is_wanted` often, and `goes_on` after each commit of its own.
/// One that cannot be read does not stop the rest.
pub fn seal(dms: &Dms, is_wanted: &dyn Fn() -> bool, goes_on: &mut dyn FnMut() -> bool) -> Result<()> {
    // A shared store's versions get their checksums when they are sent.
    if dms.content.is_remote() {
        return Ok(());
    }
    let mut failure = None;
    visit_versions(dms, Inventory::Unsealed, |page| {
        let mut spare = |error| failure = failure.take().or(Some(error));
        let look = |(node, version): &(NodeId, Version)| resting(dms, *node, version);
        let resting: Vec<_> = page.iter().map(look).filter_map(|found| found.map_err(&mut spare).ok()?).collect();
        let syncs_each = resting.len() <= MOST_SINGLE_SYNCS;
        if !syncs_each {
            dms.content.sync_all()?;
        }
        for step in resting.chunks(STEP) {
            let hash = |resting: &Resting| -> Result<_> {
                if syncs_each {
                    dms.content.sync(resting.version.blob)?;
                }
                Ok(dms.content.checksum(resting.version.blob, is_wanted)?)
            };
            // A version may have been purged since, which is no failure.
            let is_gone = |resting: &Resting| matches!(dms.content.size_if_present(resting.version.blob), Ok(None));
            let mut checksums = Vec::new();
            for resting in step {
                match hash(resting) {
                    Ok(checksum) => checksums.extend(checksum.map(|checksum| (resting, checksum))),
                    Err(_) if is_gone(resting) => {}
                    Err(error) => spare(error),
                }
            }
            dms.write(&dms.itself(), |tx| checksums.iter().try_for_each(|(at, sum)| seal_version(tx, at, *sum)))?;
            if !is_wanted() || !goes_on() {
                return Ok(false);
            }
        }
        Ok(is_wanted())
    })?;
    failure.map_or(Ok(()), Err)
}

fn resting(dms: &Dms, id: NodeId, version: &Version) -> Result<Option<Resting>> {
    let blob = version.blob;
    // Within a transaction no handle for writing is given out, and no blob is let go.
    let found = dms.read(&dms.itself(), |tx| {
        // A side file is removed without a sync, so a power cut could bring back its row without its blob.
        let Some(node) = tx.find_node(id)?.filter(|node| !node.is_side_file()) else { return Ok(None) };
        let is_unchanged = match node.version().filter(|current| current.number == version.number) {
            Some(current) => current == version && node.writing == Writing::No,
            None => catalog::earlier_version(tx, id, version.number)?.as_ref() == Some(version),
        };
        if !is_unchanged || tx.files.open_files.is_written(blob) || tx.content.is_open_for_writing(blob)? {
            return Ok(None);
        }
        Ok(Some((node, tx.content.fingerprint(blob)?)))
    })?;
    let Some((node, fingerprint)) = found else { return Ok(None) };
    let is_hashable = !dms.content.is_too_sparse_to_hash(blob, fingerprint.size)?;
    Ok(is_hashable.then(|| Resting { node, version: version.clone(), fingerprint }))
}

fn seal_version(tx: &WriteTx<'_>, resting: &Resting, checksum: [u8; 32]) -> Result<()> {
    let Resting { node: then, version, fingerprint } = resting;
    let Some(node) = tx.find_node(then.id)? else { return Ok(()) };
    if tx.content.fingerprint(version.blob).ok() != Some(*fingerprint) {
        return Ok(());
    }
    // The size differs where a handle went on writing after a save had pushed its version aside.
    let sealed = Version { checksum: Some(checksum), size: fingerprint.size, ..version.clone() };
    let file = finishing(tx, Arc::clone(&node))?;
    // Opening for writing stores the node anew, so this notices even what the disk's clock is too coarse for.
    if Arc::ptr_eq(&node, then) && node.version() == Some(version) {
        file.update(tx, |file| file.version = sealed)?;
    } else if then.version() != Some(version)
        && catalog::earlier_version(tx, node.id, version.number)?.as_ref() == Some(version)
    {
        file.put_earlier(tx, &sealed)?;
    }
    Ok(())
}
