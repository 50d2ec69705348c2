//! The folder `info`: a generated file for each item, and the notes that programs write there.

use jiff::tz::TimeZone;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::items::{Item, SUFFIX, item_named};
use super::visit::{Visit, only_a_view};
use crate::catalog::{Name, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Overwrite, ReadTx};
use crate::policy::{
    Deletion, InfoFile, Object, Route, StorePath, TrashTarget, limits, path_of, route_root, true_path, veiled_path,
};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn info_name(item: &Name) -> Name {
    [item.as_bytes(), SUFFIX].concat().as_slice().into()
}

pub fn text_of(deletion: Deletion, path: &StorePath) -> Vec<u8> {
    let path = percent_encode(&path.as_bytes()[1..], ESCAPED);
    let date = deletion.at.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%dT%H:%M:%S");
    format!("[Trash Info]\nPath={path}\nDeletionDate={date}\n").into_bytes()
}

/// Where the caller would find the item on the drive. It names no folder that they may not see.
pub fn former_path(tx: &ReadTx<'_>, item: &Item) -> Result<StorePath> {
    let node = &item.object.node;
    let mut shared = None;
    for above in tx.ancestry(node)?.into_iter().skip(1).filter(|above| above.id != NodeId::ROOT) {
        let route = Route::Grant(above.id);
        if !tx.object(above, Route::Direct)?.rights.sees() {
            return shared
                .map_or_else(|| veiled_path(tx, node), |route| path_of(tx, &Object { route, ..item.object.clone() }));
        }
        if route_root(tx, route)?.is_some_and(|root| root.object.rights.sees()) {
            shared = Some(route);
        }
    }
    true_path(tx, node)
}

pub fn info_file(visit: &Visit<'_>, tx: &ReadTx<'_>, name: &Name) -> Result<Option<InfoFile>> {
    let item = name.as_bytes().strip_suffix(SUFFIX).map_or(Ok(None), |name| item_named(visit, tx, &name.into()))?;
    Ok(match item.filter(|item| !is_orphan(visit, item)) {
        Some(item) => Some(InfoFile::Of(item.deletion)),
        None => visit.desktop(|desktop| desktop.note_named(name).map(|note| InfoFile::Note(note.number))),
    })
}

pub fn is_orphan(visit: &Visit<'_>, item: &Item) -> bool {
    visit.desktop(|desktop| desktop.orphans.get(&item.deletion)).is_some()
}

pub fn add_note(visit: &Visit<'_>, folder: TrashTarget, name: &Name) -> Result<TrashTarget> {
    if folder != TrashTarget::Info {
        return Err(only_a_view());
    }
    let number = visit.read(|tx| {
        let is_free = info_file(visit, tx, name)?.is_none();
        is_free.then(|| visit.desktop(|desktop| desktop.add_note(name))).ok_or_else(taken)
    })?;
    Ok(TrashTarget::InfoFile(InfoFile::Note(number)))
}

pub fn read_info(visit: &Visit<'_>, target: TrashTarget, offset: u64, size: u32) -> Result<Vec<u8>> {
    let text = match target {
        TrashTarget::InfoFile(InfoFile::Of(deletion)) => {
            let path = visit.read(|tx| former_path(tx, &Item::locate(tx, deletion)?))?;
            visit.desktop(|desktop| desktop.note_told(deletion, &path));
            text_of(deletion, &path)
        }
        _ => edit_info(visit, target, |text| text.clone())?,
    };
    Ok(text.into_iter().skip(offset as usize).take(size as usize).collect())
}

pub fn write_info(visit: &Visit<'_>, target: TrashTarget, offset: u64, data: &[u8]) -> Result<u32> {
    let end = within_limit(offset.saturating_add(data.len() as u64))?;
    edit_info(visit, target, |text| {
        text.resize(text.len().max(end), 0);
        text[end - data.len()..end].copy_from_slice(data);
        data.len() as u32
    })
}

pub fn resize_info(visit: &Visit<'_>, target: TrashTarget, size: u64) -> Result<()> {
    let size = within_limit(size)?;
    edit_info(visit, target, |text| text.resize(size, 0))
}

pub fn rename_note(visit: &Visit<'_>, old: &Name, new: &Name, overwrite: Overwrite) -> Result<()> {
    match visit.read(|tx| Ok((info_file(visit, tx, old)?, info_file(visit, tx, new)?)))? {
        (None, _) => return Err(Error::not_found()),
        (Some(InfoFile::Of(_)), _) => return Err(only_a_view()),
        (_, Some(_)) if overwrite == Overwrite::Refused => return Err(taken()),
        (_, Some(InfoFile::Of(_))) => visit.desktop(|desktop| desktop.remove_note(old)),
        _ => visit.desktop(|desktop| {
            desktop.remove_note(new);
            desktop.note_named(old).into_iter().for_each(|note| note.name = new.clone());
        }),
    }
    Ok(())
}

/// Some programs write the info file after the rename. The generated text stays, and theirs is dropped.
fn edit_info<T>(visit: &Visit<'_>, target: TrashTarget, edit: impl FnOnce(&mut Vec<u8>) -> T) -> Result<T> {
    match target {
        TrashTarget::InfoFile(InfoFile::Of(_)) => Ok(edit(&mut Vec::new())),
        TrashTarget::InfoFile(InfoFile::Note(number)) => {
            visit.desktop(|desktop| desktop.note(number).map(|note| edit(&mut note.text))).ok_or_else(Error::stale)
        }
        _ => Err(only_a_view()),
    }
}

fn within_limit(size: u64) -> Result<usize> {
    let too_large = || Error::new(ErrorKind::TooLarge, "that is too long for an info file");
    usize::try_from(size).ok().filter(|size| *size <= limits::TRASH_NOTE_BYTES).ok_or_else(too_large)
}

pub fn taken() -> Error {
    Error::new(ErrorKind::Exists, "the trash has that name already")
}
