//! The folder `info`: a generated file for each item, and the notes that programs write there.

use jiff::tz::TimeZone;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_encode};

use super::items::Item;
use super::{Visit, only_a_view};
use crate::catalog::NodeId;
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{
    Attributes, Deletion, Error, ErrorKind, Name, Overwrite, Result, Route, StorePath, TrashSpot, limits,
};

pub(super) const SUFFIX: &[u8] = b".trashinfo";
const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

/// A file in `info`. It is read and written by its inode, and needs no handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InfoFile {
    Of(Deletion),
    Note(u64),
}

pub(super) fn info_name(item: &Name) -> Name {
    [item.as_bytes(), SUFFIX].concat().as_slice().into()
}

pub(super) fn text_of(deletion: Deletion, path: &StorePath) -> Vec<u8> {
    let path = percent_encode(&path.as_bytes()[1..], ESCAPED);
    let date = deletion.at.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%dT%H:%M:%S");
    format!("[Trash Info]\nPath={path}\nDeletionDate={date}\n").into_bytes()
}

/// Where the caller would find the item on the drive. It names no folder that they may not see.
pub(super) fn path_of(tx: &Tx<'_>, item: &Item) -> Result<StorePath> {
    let node = &item.object.node;
    let mut shared = None;
    for above in tx.ancestry(node)?.into_iter().skip(1).filter(|above| above.id != NodeId::ROOT) {
        let route = Route::Grant(above.id);
        if !tx.object(above, Route::Direct)?.rights.sees() {
            return shared
                .map_or_else(|| tx.veiled_path(node), |route| tx.path_of(&Object { route, ..item.object.clone() }));
        }
        if tx.gate(route)?.is_some_and(|gate| gate.object.rights.sees()) {
            shared = Some(route);
        }
    }
    tx.true_path(node)
}

impl Visit<'_> {
    pub(super) fn info_file(&self, tx: &Tx<'_>, name: &Name) -> Result<Option<InfoFile>> {
        let item = name.as_bytes().strip_suffix(SUFFIX).map_or(Ok(None), |name| self.item_named(tx, &name.into()))?;
        Ok(match item.filter(|item| !self.is_orphan(item)) {
            Some(item) => Some(InfoFile::Of(item.deletion)),
            None => self.desktop(|desktop| desktop.note_named(name).map(|note| InfoFile::Note(note.number))),
        })
    }

    pub(super) fn is_orphan(&self, item: &Item) -> bool {
        self.desktop(|desktop| desktop.orphans.get(&item.deletion)).is_some()
    }

    pub fn create_note(&self, folder: TrashSpot, name: &Name) -> Result<Attributes> {
        if folder != TrashSpot::Info {
            return Err(only_a_view());
        }
        let number = self.read(|tx| {
            let is_free = self.info_file(tx, name)?.is_none();
            is_free.then(|| self.desktop(|desktop| desktop.add_note(name))).ok_or_else(taken)
        })?;
        self.attributes(TrashSpot::InfoFile(InfoFile::Note(number)))
    }

    pub fn read_info(&self, spot: TrashSpot, offset: u64, size: u32) -> Result<Vec<u8>> {
        let text = match spot {
            TrashSpot::InfoFile(InfoFile::Of(deletion)) => {
                let path = self.read(|tx| path_of(tx, &Item::locate(tx, deletion)?))?;
                self.desktop(|desktop| desktop.note_told(deletion, &path));
                text_of(deletion, &path)
            }
            _ => self.edit_info(spot, |text| text.clone())?,
        };
        Ok(text.into_iter().skip(offset as usize).take(size as usize).collect())
    }

    pub fn write_info(&self, spot: TrashSpot, offset: u64, data: &[u8]) -> Result<u32> {
        let end = within_limit(offset.saturating_add(data.len() as u64))?;
        self.edit_info(spot, |text| {
            text.resize(text.len().max(end), 0);
            text[end - data.len()..end].copy_from_slice(data);
            data.len() as u32
        })
    }

    pub(super) fn resize_info(&self, spot: TrashSpot, size: u64) -> Result<()> {
        let size = within_limit(size)?;
        self.edit_info(spot, |text| text.resize(size, 0))
    }

    pub(super) fn rename_note(&self, old: &Name, new: &Name, overwrite: Overwrite) -> Result<()> {
        match self.read(|tx| Ok((self.info_file(tx, old)?, self.info_file(tx, new)?)))? {
            (None, _) => return Err(Error::not_found()),
            (Some(InfoFile::Of(_)), _) => return Err(only_a_view()),
            (_, Some(_)) if overwrite == Overwrite::Refused => return Err(taken()),
            (_, Some(InfoFile::Of(_))) => self.desktop(|desktop| desktop.remove_note(old)),
            _ => self.desktop(|desktop| {
                desktop.remove_note(new);
                desktop.note_named(old).into_iter().for_each(|note| note.name = new.clone());
            }),
        }
        Ok(())
    }

    /// Some programs write the info file after the rename. The generated text stays, and theirs is dropped.
    fn edit_info<T>(&self, spot: TrashSpot, edit: impl FnOnce(&mut Vec<u8>) -> T) -> Result<T> {
        match spot {
            TrashSpot::InfoFile(InfoFile::Of(_)) => Ok(edit(&mut Vec::new())),
            TrashSpot::InfoFile(InfoFile::Note(number)) => {
                self.desktop(|desktop| desktop.note(number).map(|note| edit(&mut note.text))).ok_or_else(Error::stale)
            }
            _ => Err(only_a_view()),
        }
    }
}

fn within_limit(size: u64) -> Result<usize> {
    let too_large = || Error::new(ErrorKind::TooLarge, "that is too long for an info file");
    usize::try_from(size).ok().filter(|size| *size <= limits::TRASH_NOTE_BYTES).ok_or_else(too_large)
}

pub(super) fn taken() -> Error {
    Error::new(ErrorKind::Exists, "the trash has that name already")
}
