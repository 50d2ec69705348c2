//! Sealing versions: a checksum in the catalog says that these very bytes are on the disk.

use std::sync::Arc;

use crate::catalog::{Body, Inventory, Node, NodeId, Version, Writing};
use crate::content::{Fingerprint, MOST_SINGLE_SYNCS};
use crate::dms::transaction::Tx;
use crate::dms::{Dms, Result};

/// How many checksums are stored in one transaction.
const STEP: usize = 64;

/// A version that nobody could write when it was looked at.
struct Resting {
    node: Arc<Node>,
    version: Version,
    fingerprint: Fingerprint,
}

impl Dms {
    pub(super) fn seal_all(&self) -> Result<()> {
        self.seal(&|| true, &mut || true)
    }

    /// Seals the versions that are at rest. It asks `is_wanted` often, and `goes_on` after each commit of its own.
    /// One that cannot be read does not stop the rest.
    pub(super) fn seal(&self, is_wanted: &dyn Fn() -> bool, goes_on: &mut dyn FnMut() -> bool) -> Result<()> {
        // A shared store's versions get their checksums when they are sent.
        if self.is_shared() {
            return Ok(());
        }
        let mut failure = None;
        self.visit_versions(Inventory::Unsealed, |page| {
            let mut spare = |error| failure = failure.take().or(Some(error));
            let look = |(node, version): &(NodeId, Version)| self.resting(*node, version);
            let resting: Vec<_> = page.iter().map(look).filter_map(|found| found.map_err(&mut spare).ok()?).collect();
            let syncs_each = resting.len() <= MOST_SINGLE_SYNCS;
            if !syncs_each {
                self.content.sync_all()?;
            }
            for step in resting.chunks(STEP) {
                let hash = |resting: &Resting| -> Result<_> {
                    if syncs_each {
                        self.content.sync(resting.version.blob)?;
                    }
                    Ok(self.content.checksum(resting.version.blob, is_wanted)?)
                };
                // A version may have been purged since, which is no failure.
                let is_gone =
                    |resting: &Resting| matches!(self.content.size_if_present(resting.version.blob), Ok(None));
                let mut checksums = Vec::new();
                for resting in step {
                    match hash(resting) {
                        Ok(checksum) => checksums.extend(checksum.map(|checksum| (resting, checksum))),
                        Err(_) if is_gone(resting) => {}
                        Err(error) => spare(error),
                    }
                }
                self.change(&self.itself(), |tx| checksums.iter().try_for_each(|(at, sum)| tx.seal(at, *sum)))?;
                if !is_wanted() || !goes_on() {
                    return Ok(false);
                }
            }
            Ok(is_wanted())
        })?;
        failure.map_or(Ok(()), Err)
    }

    fn resting(&self, id: NodeId, version: &Version) -> Result<Option<Resting>> {
        // Within the turn no handle is given out, and no blob is let go.
        let catalog = self.catalog.read();
        // A side file is removed without a sync, so a power cut could bring back its row without its blob.
        let Some(node) = catalog.find_node(id)?.filter(|node| !node.is_side_file()) else { return Ok(None) };
        let is_unchanged = match node.version().filter(|current| current.number == version.number) {
            Some(current) => current == version && node.writing == Writing::No,
            None => catalog.earlier_version(id, version.number)?.as_ref() == Some(version),
        };
        let blob = version.blob;
        if !is_unchanged || self.open_files.is_written(blob) || self.content.is_open_for_writing(blob)? {
            return Ok(None);
        }
        let fingerprint = self.content.fingerprint(blob)?;
        drop(catalog);
        let is_hashable = !self.content.is_too_sparse_to_hash(blob, fingerprint.size)?;
        Ok(is_hashable.then(|| Resting { node, version: version.clone(), fingerprint }))
    }
}

impl Tx<'_> {
    fn seal(&self, resting: &Resting, checksum: [u8; 32]) -> Result<()> {
        let Resting { node: then, version, fingerprint } = resting;
        let Some(node) = self.find_node(then.id)? else { return Ok(()) };
        if self.dms.content.fingerprint(version.blob).ok() != Some(*fingerprint) {
            return Ok(());
        }
        // The size differs where a handle went on writing after a save had pushed its version aside.
        let sealed = Version { checksum: Some(checksum), size: fingerprint.size, ..version.clone() };
        let writer = self.edit(&self.already_permitted())?;
        // Opening for writing stores the node anew, so this notices even what the disk's clock is too coarse for.
        if Arc::ptr_eq(&node, then) && node.version() == Some(version) {
            self.kernel_knows.set(true);
            writer.update(node.id, |node| node.body = Body::File(sealed))?;
        } else if then.version() != Some(version)
            && self.earlier_version(node.id, version.number)?.as_ref() == Some(version)
        {
            writer.put_earlier_version(node.id, &sealed)?;
        }
        Ok(())
    }
}
