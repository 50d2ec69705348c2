//! Looking up, `stat` and listing.

use std::ops::ControlFlow;

use jiff::Timestamp;
use parking_lot::Mutex;

use super::info::{InfoFile, info_name, path_of, text_of};
use super::items::Item;
use super::{Visit, only_a_view, trash_owner};
use crate::dms::TrashSpot;
use crate::dms::files::Seat;
use crate::dms::finding::{Found, require_short};
use crate::dms::listing::{DOTS, FolderEntry};
use crate::dms::transaction::Tx;
use crate::dms::{AttributeChange, Attributes, Deletion, Error, FileKind, Name, NodeId, Place, Result, Shareable};

/// gvfs removes an item by renaming it into `expunged`.
const FOLDERS: [(&str, TrashSpot); 3] =
    [("expunged", TrashSpot::Expunged), ("files", TrashSpot::Files), ("info", TrashSpot::Info)];
/// Objects that are looked at in one transaction, so that a long list keeps no writer waiting.
const BATCH: usize = 200;

pub struct OpenTrashFolder {
    spot: TrashSpot,
    /// What it showed when the listing began. Positions count these, and so tell nothing of hidden items.
    order: Mutex<Vec<Deletion>>,
    _seat: Seat,
}

impl Visit<'_> {
    /// The user's trash, if the name is that. A real folder of the name comes first, if they can see it.
    pub fn look_up_top(&self, folder: Place, name: &Name) -> Result<Option<Attributes>> {
        if folder != Place::ROOT || trash_owner(name) != Some(self.uid) {
            return Ok(None);
        }
        self.read(|tx| {
            let is_shown = tx.identity.is_known() && tx.visible_among(tx.child(NodeId::ROOT, name)?)?.is_empty();
            is_shown.then(|| self.describe(tx, TrashSpot::Top)).transpose()
        })
    }

    pub fn look_up(&self, folder: TrashSpot, name: &Name) -> Result<Attributes> {
        require_short(name)?;
        self.read(|tx| {
            let child = match folder {
                TrashSpot::Top => FOLDERS.iter().find(|known| known.0.as_bytes() == name.as_bytes()).map(|it| it.1),
                TrashSpot::Info => self.info_file(tx, name)?.map(TrashSpot::InfoFile),
                _ => self.item_in(tx, folder, name)?.map(|item| TrashSpot::Item(item.deletion)),
            };
            self.describe(tx, child.ok_or_else(Error::not_found)?)
        })
    }

    pub fn attributes(&self, spot: TrashSpot) -> Result<Attributes> {
        self.read(|tx| self.describe(tx, spot))
    }

    /// Programs set the mode that they expect of their own files and folders. That succeeds, and changes nothing.
    pub fn set_attributes(&self, spot: TrashSpot, size: Option<u64>, change: AttributeChange) -> Result<Attributes> {
        if matches!(spot, TrashSpot::Item(_)) || change.uid.is_some_and(|uid| uid != self.uid) {
            return Err(only_a_view());
        }
        size.map(|size| self.resize_info(spot, size)).transpose()?;
        self.attributes(spot)
    }

    pub fn open_folder(&self, spot: TrashSpot) -> Result<OpenTrashFolder> {
        let seat = self.dms.open_files.seat(self.caller.uid)?;
        if let TrashSpot::Item(folder) = spot {
            self.read(|tx| self.item_to_open(tx, folder))?;
        }
        Ok(OpenTrashFolder { spot, order: Mutex::default(), _seat: seat })
    }

    /// Gives the entries that follow `position` to `take`, until it has enough.
    pub fn list(
        &self,
        open: &OpenTrashFolder,
        position: u64,
        mut take: impl FnMut(FolderEntry<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let mut order = open.order.lock();
        if position == 0 {
            *order = self.survey(open.spot)?;
        }
        self.read(|tx| {
            let mut fixed = vec![(".", open.spot), ("..", open.spot)];
            fixed.extend(FOLDERS.into_iter().filter(|_| open.spot == TrashSpot::Top));
            for index in position as usize..fixed.len() + order.len() {
                let entry = match fixed.get(index) {
                    Some(&(name, spot)) => Some((name.into(), spot)),
                    None => self.entry(tx, open.spot, order[index - fixed.len()])?,
                };
                let Some((name, spot)) = entry else { continue };
                let (position, attributes) = (index as u64 + 1, &self.describe(tx, spot)?);
                if take(FolderEntry { name: &name, position, attributes, is_dot: position <= DOTS }).is_break() {
                    break;
                }
            }
            Ok(())
        })
    }

    /// In the order of deletion. So a program that empties the trash comes to a folder after what it held.
    fn survey(&self, folder: TrashSpot) -> Result<Vec<Deletion>> {
        let candidates = self.read(|tx| match folder {
            TrashSpot::Files | TrashSpot::Info => Ok(tx.trashed_before(Timestamp::MAX)?),
            TrashSpot::Item(folder) => Ok(tx.trashed_at_once(folder.node, folder.at)?),
            _ => Ok(Vec::new()),
        })?;
        let mut shown = Vec::new();
        for batch in candidates.chunks(BATCH) {
            self.read(|tx| {
                for id in batch {
                    let Some(item) = Item::with_id(tx, *id)? else { continue };
                    if matches!(folder, TrashSpot::Item(_)) || item.stands_alone(tx)? {
                        shown.push(item.deletion);
                    }
                }
                Ok(())
            })?;
        }
        Ok(shown)
    }

    fn entry(&self, tx: &Tx<'_>, folder: TrashSpot, deletion: Deletion) -> Result<Option<(Name, TrashSpot)>> {
        let Some(item) = Item::find(tx, deletion)? else { return Ok(None) };
        Ok(match folder {
            TrashSpot::Info if self.is_orphan(&item) => None,
            TrashSpot::Info => {
                Some((info_name(&self.name_of(tx, &item)?), TrashSpot::InfoFile(InfoFile::Of(deletion))))
            }
            TrashSpot::Files => Some((self.name_of(tx, &item)?, TrashSpot::Item(deletion))),
            _ => Some((item.object.node.name.clone(), TrashSpot::Item(deletion))),
        })
    }

    fn describe(&self, tx: &Tx<'_>, spot: TrashSpot) -> Result<Attributes> {
        let (place, shareable, links) = (self.place(spot), Shareable::Nothing, 1);
        let (kind, mode, size, time) = match spot {
            TrashSpot::Item(deletion) => {
                let attributes = tx.attributes(&Found::node(Item::locate(tx, deletion)?.object))?;
                return Ok(Attributes { place, shareable, links, ..attributes });
            }
            TrashSpot::InfoFile(InfoFile::Of(deletion)) => {
                let text = text_of(deletion, &path_of(tx, &Item::locate(tx, deletion)?)?);
                (FileKind::File, 0o600, text.len(), deletion.at)
            }
            TrashSpot::InfoFile(InfoFile::Note(number)) => {
                let note = self.desktop(|desktop| desktop.note(number).map(|note| (note.text.len(), note.made)));
                note.map(|(size, made)| (FileKind::File, 0o600, size, made)).ok_or_else(Error::stale)?
            }
            // A true time would tell when something hidden was deleted.
            _ => (FileKind::Folder, 0o700, 0, tx.now),
        };
        let (size, uid, gid) = (size as u64, self.uid, self.caller.gid);
        let (blocks, accessed, modified, changed) = (size.div_ceil(512), time, time, time);
        Ok(Attributes { place, kind, size, blocks, mode, links, uid, gid, accessed, modified, changed, shareable })
    }
}
