//! Comparing the content folder with the catalog.

use std::io;

use rustc_hash::FxHashSet;

use super::{Checker, LOST_FOLDER, Mending, Severity, lost_folder};
use crate::catalog::{Body, Inventory, Version};
use crate::content::BlobId;
use crate::dms::permit::Permit;
use crate::dms::store_folder::CONTENT_FOLDER;
use crate::dms::transaction::Tx;
use crate::dms::{Dms, NodeId, Result};

impl Checker<'_> {
    pub(super) fn check_blobs(&mut self) -> Result<()> {
        let dms = self.dms;
        let mut unclaimed: FxHashSet<BlobId> = dms.content.blobs()?.into_iter().collect();
        unclaimed.retain(|blob| !dms.content.is_new(*blob));
        dms.visit_versions(Inventory::All, |page| {
            for (id, version) in page {
                unclaimed.remove(&version.blob);
                self.check_version(*id, version)?;
            }
            Ok(true)
        })?;
        if !unclaimed.is_empty() {
            self.check_strays(unclaimed)?;
        }
        Ok(())
    }

    fn check_version(&mut self, id: NodeId, version: &Version) -> Result<()> {
        self.report.versions += 1;
        self.report.unsealed += u64::from(version.checksum.is_none());
        self.report.bytes += version.checksum.map_or(0, |_| version.size);
        let (state, can_be_given_up) = match self.dms.fault_of(version) {
            Ok(None) => return Ok(()),
            Ok(Some(state)) => (state.to_owned(), true),
            Err(error) => (format!("cannot be read: {error}"), false),
        };
        // The version may have been changed or purged since it was listed.
        if !self.dms.read(self.caller, |tx| tx.still_has(id, version))? {
            return Ok(());
        }
        let fault = format!("version {}: {CONTENT_FOLDER}/{} {state}", version.number, version.blob.path());
        let remedy = "copy that version from a mounted backup to that file, or do without it by --repair --accept-loss";
        let finding = self.finding(Severity::Damage, Some(id), fault, remedy);
        if can_be_given_up {
            self.mend(finding, Mending::AcceptingLoss, |tx, permit| tx.give_up(permit, id, version));
        } else {
            self.report.findings.push(finding);
        }
        Ok(())
    }

    fn check_strays(&mut self, mut unclaimed: FxHashSet<BlobId>) -> Result<()> {
        // A save moves a blob from one node to another, perhaps past the listing. So look again, in one transaction.
        let everything = || self.dms.catalog.read().inventory(Inventory::All, (NodeId::NOWHERE, 0), u32::MAX);
        for (_, version) in everything()? {
            unclaimed.remove(&version.blob);
        }
        let mut strays = Vec::from_iter(unclaimed);
        strays.sort_unstable();
        for blob in strays {
            let Some(size) = self.dms.content.size_if_present(blob)? else { continue };
            let fault = format!("{CONTENT_FOLDER}/{} ({size} bytes) belongs to no version", blob.path());
            let finding = self.finding(Severity::Note, None, fault, "--repair puts it aside");
            self.mend(finding, Mending::WhatIsSafe, |tx, _| tx.put_aside(blob, size));
        }
        Ok(())
    }
}

impl Dms {
    pub(in crate::dms) fn fault_of(&self, version: &Version) -> io::Result<Option<&'static str>> {
        let Some(size) = self.content.size_if_present(version.blob)? else { return Ok(Some("is missing")) };
        let is_sound = version.checksum.is_none()
            || (size == version.size && self.content.checksum(version.blob, || true)? == version.checksum);
        Ok((!is_sound).then_some("does not match its checksum"))
    }
}

impl Tx<'_> {
    fn still_has(&self, id: NodeId, version: &Version) -> Result<bool> {
        let Some(node) = self.find_node(id)? else { return Ok(false) };
        Ok(node.version() == Some(version) || self.earlier_version(id, version.number)?.as_ref() == Some(version))
    }

    /// Takes a version's seal away, and then treats it as after a power cut.
    fn give_up(&self, permit: &Permit, id: NodeId, version: &Version) -> Result<String> {
        let (writer, unsealed) = (self.edit(permit)?, Version { checksum: None, ..version.clone() });
        if self.node(id)?.version() == Some(version) {
            writer.update(id, |node| node.body = Body::File(unsealed))?;
        } else if self.still_has(id, version)? {
            writer.put_earlier_version(id, &unsealed)?;
        }
        self.adopt_what_is_there(id)?;
        let versions = self.all_versions(&*self.node(id)?)?;
        let done = match versions.iter().find(|kept| kept.number == version.number) {
            None => "the version is dropped",
            Some(kept) if kept.size == 0 => "the version is now empty",
            Some(_) => "the version is kept as it is now",
        };
        Ok(done.to_owned())
    }

    fn put_aside(&self, blob: BlobId, size: u64) -> Result<String> {
        if size == 0 {
            self.abandon(blob);
            return Ok("removed".to_owned());
        }
        let name = blob.path().replace('/', "");
        self.dms.content.move_out(blob, &lost_folder(&self.dms.path)?.join(&name))?;
        Ok(format!("moved to {LOST_FOLDER}/{name} in the store's folder"))
    }
}
