//! Comparing the content folder with the catalog.

use rustc_hash::FxHashSet;

use super::checker::{Checker, LOST_FOLDER, lost_folder};
use super::report::{Mending, Severity};
use crate::catalog::{self, Inventory, NodeId, Version};
use crate::content::BlobId;
use crate::error::{Error, Result};
use crate::files::{Dms, ReadTx, WriteTx};
use crate::policy::{Object, Recover};
use crate::store::{CONTENT_FOLDER, FileChange, all_versions, fault_of};
use crate::upkeep::inventory::visit_versions;
use crate::upkeep::recovery::adopt_what_is_there;

fn still_has(tx: &ReadTx<'_>, id: NodeId, version: &Version) -> Result<bool> {
    let Some(node) = tx.find_node(id)? else { return Ok(false) };
    Ok(node.version() == Some(version) || catalog::earlier_version(tx, id, version.number)?.as_ref() == Some(version))
}

/// Takes a version's seal away, and then treats it as after a power cut.
fn give_up(tx: &WriteTx<'_>, id: NodeId, version: &Version) -> Result<String> {
    let file = FileChange::begin(tx.authorize(Recover, &Object::direct(tx.node(id)?))?);
    let unsealed = Version { checksum: None, ..version.clone() };
    if tx.node(id)?.version() == Some(version) {
        file.update(tx, |file| file.version = unsealed)?;
    } else if still_has(tx, id, version)? {
        file.put_earlier(tx, &unsealed)?;
    }
    adopt_what_is_there(tx, id)?;
    let versions = all_versions(tx, &*tx.node(id)?)?;
    let done = match versions.iter().find(|kept| kept.number == version.number) {
        None => "the version is dropped",
        Some(kept) if kept.size == 0 => "the version is now empty",
        Some(_) => "the version is kept as it is now",
    };
    Ok(done.to_owned())
}

fn put_aside(dms: &Dms, blob: BlobId, size: u64) -> Result<String> {
    if size == 0 {
        dms.content.discard(blob);
        return Ok("removed".to_owned());
    }
    let name = blob.path().replace('/', "");
    dms.content.move_out(blob, &lost_folder(&dms.path)?.join(&name))?;
    Ok(format!("moved to {LOST_FOLDER}/{name} in the store's folder"))
}

pub fn check_blobs(checker: &mut Checker<'_>) -> Result<()> {
    let dms = checker.dms;
    let mut unclaimed: FxHashSet<BlobId> = dms.content.blobs()?.into_iter().collect();
    unclaimed.retain(|blob| !dms.content.is_new(*blob));
    visit_versions(dms, Inventory::All, |page| {
        for (id, version) in page {
            checker.caller.advance("checking versions", checker.report.versions as usize, 0)?;
            unclaimed.remove(&version.blob);
            check_version(checker, *id, version)?;
        }
        Ok(true)
    })?;
    if unclaimed.is_empty() { Ok(()) } else { check_strays(checker, unclaimed) }
}

fn check_version(checker: &mut Checker<'_>, id: NodeId, version: &Version) -> Result<()> {
    checker.report.versions += 1;
    checker.report.unsealed += u64::from(version.checksum.is_none());
    checker.report.bytes += version.checksum.map_or(0, |_| version.size);
    let (state, can_be_given_up) = match fault_of(&checker.dms.content, version) {
        Ok(None) => return Ok(()),
        Ok(Some(state)) => (state.to_owned(), true),
        Err(error) => (format!("cannot be read: {error}"), false),
    };
    // The version may have been changed or purged since it was listed.
    if !checker.dms.read(checker.caller, |tx| still_has(tx, id, version))? {
        return Ok(());
    }
    let fault = format!("version {}: {CONTENT_FOLDER}/{} {state}", version.number, version.blob.path());
    let remedy = "copy that version from a mounted backup to that file, or do without it by --repair --accept-loss";
    let finding = checker.finding(Severity::Damage, Some(id), fault, remedy);
    if can_be_given_up {
        checker.mend(finding, Mending::AcceptingLoss, |tx| give_up(tx, id, version));
    } else {
        checker.report.findings.push(finding);
    }
    Ok(())
}

fn check_strays(checker: &mut Checker<'_>, mut unclaimed: FxHashSet<BlobId>) -> Result<()> {
    let dms = checker.dms;
    // A save moves a blob from one node to another, perhaps past the listing. So look again, at one moment.
    for (_, version) in
        dms.snapshot(checker.caller, |tx| Ok(catalog::inventory(tx, Inventory::All, (NodeId::NOWHERE, 0), u32::MAX)?))?
    {
        unclaimed.remove(&version.blob);
    }
    let mut strays = Vec::from_iter(unclaimed);
    strays.sort_unstable();
    for blob in strays {
        let Some(size) = dms.content.size_if_present(blob)? else { continue };
        let fault = format!("{CONTENT_FOLDER}/{} ({size} bytes) belongs to no version", blob.path());
        let finding = checker.finding(Severity::Note, None, fault, "--repair puts it aside");
        // Moving it may take a download and a sync, so the transaction only records it.
        let moved = (checker.mending >= Mending::WhatIsSafe).then(|| put_aside(dms, blob, size));
        checker.mend(finding, Mending::WhatIsSafe, |_| moved.clone().unwrap_or_else(|| Err(Error::stale())));
    }
    Ok(())
}
