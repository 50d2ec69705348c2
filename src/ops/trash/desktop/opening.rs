//! Reading what lies in the trash.

use super::browsing::{attributes, set_attributes};
use super::items::{Item, item_to_open};
use super::visit::{Visit, only_a_view};
use crate::error::{Error, Result};
use crate::files::{FileKind, OpenFile, Opened, Opening, Probe, hand_out, link_text};
use crate::policy::{Found, ReadContent, TrashTarget, refuse};
use crate::store::{Deed, current};

/// `None` for an info file, which needs no handle.
pub fn open_file(visit: &Visit<'_>, target: TrashTarget, opening: Opening) -> Result<Option<OpenFile>> {
    let TrashTarget::Item(deletion) = target else {
        return set_attributes(visit, target, opening.truncate.then_some(0), Default::default()).map(|_| None);
    };
    visit.read(|tx| {
        let slot = tx.files.open_files.slot(visit.caller.uid)?;
        let object = item_to_open(visit, tx, deletion)?.object;
        if opening.intent().is_some() {
            return Err(refuse(tx, &object, "change", "it is in the trash"));
        }
        tx.require(ReadContent, &object)?;
        let blob = current(&object.node)?.blob;
        let opened = Opened { node: &object.node, blob, file: tx.prepared.open_for_reading(blob)?, permit: None };
        tx.record(Deed::ReadInTrash, &object)?;
        hand_out(tx, visit.location(target), opened, opening, slot).map(Some)
    })
}

pub fn read_link(visit: &Visit<'_>, target: TrashTarget) -> Result<Vec<u8>> {
    let TrashTarget::Item(deletion) = target else { return Err(only_a_view()) };
    visit.read(|tx| link_text(tx, &Found::node(item_to_open(visit, tx, deletion)?.object))?.ok_or_else(Error::stale))
}

pub fn would_allow(visit: &Visit<'_>, target: TrashTarget, probe: Probe) -> Result<bool> {
    let attributes = attributes(visit, target)?;
    let is_executable = attributes.mode & 0o111 != 0;
    match target {
        TrashTarget::Item(deletion) if attributes.kind != FileKind::Folder => {
            let reads = visit.read(|tx| Ok(tx.allows(ReadContent, &Item::locate(tx, deletion)?.object)))?;
            Ok(!probe.write && (reads || !probe.read) && (!probe.execute || (reads && is_executable)))
        }
        _ => Ok(!probe.execute || attributes.kind == FileKind::Folder),
    }
}
