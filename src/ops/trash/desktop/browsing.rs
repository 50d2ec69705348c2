//! Looking up, `stat` and listing.

use std::ops::ControlFlow;

use jiff::Timestamp;
use parking_lot::Mutex;

use super::info::{add_note, former_path, info_file, info_name, is_orphan, resize_info, text_of};
use super::items::{Item, item_in, item_to_open, name_of};
use super::visit::{Visit, only_a_view};
use crate::catalog::{self, Name, NodeId};
use crate::error::{Error, Result};
use crate::files::{
    AttributeChange, Attributes, DOTS, FileKind, FolderEntry, HandleSlot, ReadTx, describe, require_short, trash_owner,
};
use crate::policy::{Deletion, Found, InfoFile, Location, TrashTarget, visible_among};

/// gvfs removes an item by renaming it into `expunged`.
const FOLDERS: [(&str, TrashTarget); 3] =
    [("expunged", TrashTarget::Expunged), ("files", TrashTarget::Files), ("info", TrashTarget::Info)];
/// Objects that are looked at in one transaction, so that a long list keeps no writer waiting.
const BATCH: usize = 200;

pub struct OpenTrashFolder {
    target: TrashTarget,
    /// What it showed when the listing began. Positions count these, and so tell nothing of hidden items.
    order: Mutex<Vec<Deletion>>,
    _slot: HandleSlot,
}

/// The user's trash, if the name is that. A real folder of the name comes first, if they can see it.
pub fn look_up_top(visit: &Visit<'_>, folder: Location, name: &Name) -> Result<Option<Attributes>> {
    if folder != Location::ROOT || trash_owner(name) != Some(visit.uid) {
        return Ok(None);
    }
    visit.read(|tx| {
        let is_shown = tx.identity.is_known() && visible_among(tx, tx.child(NodeId::ROOT, name)?)?.is_empty();
        is_shown.then(|| describe_target(visit, tx, TrashTarget::Top)).transpose()
    })
}

pub fn look_up(visit: &Visit<'_>, folder: TrashTarget, name: &Name) -> Result<Attributes> {
    require_short(name)?;
    visit.read(|tx| {
        let child = match folder {
            TrashTarget::Top => FOLDERS.iter().find(|known| known.0.as_bytes() == name.as_bytes()).map(|it| it.1),
            TrashTarget::Info => info_file(visit, tx, name)?.map(TrashTarget::InfoFile),
            _ => item_in(visit, tx, folder, name)?.map(|item| TrashTarget::Item(item.deletion)),
        };
        describe_target(visit, tx, child.ok_or_else(Error::not_found)?)
    })
}

pub fn attributes(visit: &Visit<'_>, target: TrashTarget) -> Result<Attributes> {
    visit.read(|tx| describe_target(visit, tx, target))
}

/// Programs set the mode that they expect of their own files and folders. That succeeds, and changes nothing.
pub fn set_attributes(
    visit: &Visit<'_>,
    target: TrashTarget,
    size: Option<u64>,
    change: AttributeChange,
) -> Result<Attributes> {
    if matches!(target, TrashTarget::Item(_)) || change.uid.is_some_and(|uid| uid != visit.uid) {
        return Err(only_a_view());
    }
    size.map(|size| resize_info(visit, target, size)).transpose()?;
    attributes(visit, target)
}

pub fn open_folder(visit: &Visit<'_>, target: TrashTarget) -> Result<OpenTrashFolder> {
    let slot = visit.dms.files.open_files.slot(visit.caller.uid)?;
    if let TrashTarget::Item(folder) = target {
        visit.read(|tx| item_to_open(visit, tx, folder))?;
    }
    Ok(OpenTrashFolder { target, order: Mutex::default(), _slot: slot })
}

/// Gives the entries that follow `position` to `take`, until it has enough.
pub fn list(
    visit: &Visit<'_>,
    open: &OpenTrashFolder,
    position: u64,
    mut take: impl FnMut(FolderEntry<'_>) -> ControlFlow<()>,
) -> Result<()> {
    let mut order = open.order.lock();
    if position == 0 {
        *order = survey_folder(visit, open.target)?;
    }
    visit.read(|tx| {
        let mut fixed = vec![(".", open.target), ("..", open.target)];
        fixed.extend(FOLDERS.into_iter().filter(|_| open.target == TrashTarget::Top));
        for index in position as usize..fixed.len() + order.len() {
            let entry = match fixed.get(index) {
                Some(&(name, target)) => Some((name.into(), target)),
                None => listed_entry(visit, tx, open.target, order[index - fixed.len()])?,
            };
            let Some((name, target)) = entry else { continue };
            let (position, attributes) = (index as u64 + 1, &describe_target(visit, tx, target)?);
            if take(FolderEntry { name: &name, position, attributes, is_dot: position <= DOTS }).is_break() {
                break;
            }
        }
        Ok(())
    })
}

/// In the order of deletion. So a program that empties the trash comes to a folder after what it held.
fn survey_folder(visit: &Visit<'_>, folder: TrashTarget) -> Result<Vec<Deletion>> {
    let candidates = visit.dms.snapshot(&visit.caller, |tx| match folder {
        TrashTarget::Files | TrashTarget::Info => Ok(catalog::trashed_before(tx, Timestamp::MAX)?),
        TrashTarget::Item(folder) => Ok(catalog::trashed_at_once(tx, folder.node, folder.at)?),
        _ => Ok(Vec::new()),
    })?;
    let mut shown = Vec::new();
    for batch in candidates.chunks(BATCH) {
        visit.read(|tx| {
            for id in batch {
                let Some(item) = Item::with_id(tx, *id)? else { continue };
                if matches!(folder, TrashTarget::Item(_)) || item.stands_alone(tx)? {
                    shown.push(item.deletion);
                }
            }
            Ok(())
        })?;
    }
    Ok(shown)
}

fn listed_entry(
    visit: &Visit<'_>,
    tx: &ReadTx<'_>,
    folder: TrashTarget,
    deletion: Deletion,
) -> Result<Option<(Name, TrashTarget)>> {
    let Some(item) = Item::find(tx, deletion)? else { return Ok(None) };
    Ok(match folder {
        TrashTarget::Info if is_orphan(visit, &item) => None,
        TrashTarget::Info => {
            Some((info_name(&name_of(visit, tx, &item)?), TrashTarget::InfoFile(InfoFile::Of(deletion))))
        }
        TrashTarget::Files => Some((name_of(visit, tx, &item)?, TrashTarget::Item(deletion))),
        _ => Some((item.object.node.name.clone(), TrashTarget::Item(deletion))),
    })
}

fn describe_target(visit: &Visit<'_>, tx: &ReadTx<'_>, target: TrashTarget) -> Result<Attributes> {
    let (location, links, is_seen_with_folder, is_being_written) = (visit.location(target), 1, false, false);
    let (kind, mode, size, time) = match target {
        TrashTarget::Item(deletion) => {
            let attributes = describe(tx, &Found::node(Item::locate(tx, deletion)?.object))?;
            return Ok(Attributes { location, is_seen_with_folder, links, ..attributes });
        }
        TrashTarget::InfoFile(InfoFile::Of(deletion)) => {
            let text = text_of(deletion, &former_path(tx, &Item::locate(tx, deletion)?)?);
            (FileKind::File, 0o600, text.len(), deletion.at)
        }
        TrashTarget::InfoFile(InfoFile::Note(number)) => {
            let note = visit.desktop(|desktop| desktop.note(number).map(|note| (note.text.len(), note.made)));
            note.map(|(size, made)| (FileKind::File, 0o600, size, made)).ok_or_else(Error::stale)?
        }
        // A true time would tell when something hidden was deleted.
        _ => (FileKind::Folder, 0o700, 0, tx.now),
    };
    let (size, uid, gid) = (size as u64, visit.uid, visit.caller.gid);
    let (blocks, accessed, modified, changed) = (size.div_ceil(512), time, time, time);
    Ok(Attributes {
        location,
        kind,
        size,
        blocks,
        mode,
        links,
        uid,
        gid,
        accessed,
        modified,
        changed,
        is_seen_with_folder,
        is_being_written,
    })
}

pub fn create_note(visit: &Visit<'_>, folder: TrashTarget, name: &Name) -> Result<Attributes> {
    attributes(visit, add_note(visit, folder, name)?)
}
