//! Reading what lies in the trash.

use super::items::Item;
use super::{Visit, only_a_view};
use crate::acl::Activity;
use crate::content::Access;
use crate::dms::audit::Action;
use crate::dms::files::current;
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Deletion, Error, FileKind, OpenFile, OpenMode, Opening, Probe, Result, TrashSpot};

impl Visit<'_> {
    /// `None` for an info file, which needs no handle.
    pub fn open_file(&self, spot: TrashSpot, opening: Opening) -> Result<Option<OpenFile>> {
        let TrashSpot::Item(deletion) = spot else {
            return self.set_attributes(spot, opening.truncate.then_some(0), Default::default()).map(|_| None);
        };
        let seat = self.dms.open_files.seat(self.caller.uid)?;
        let readable = |tx: &Tx<'_>| {
            let object = self.item_to_open(tx, deletion)?.object;
            if opening.mode != OpenMode::Read || opening.truncate {
                return Err(tx.refuse(&object, "change", "it is in the trash"));
            }
            let _ = tx.require(&object, Activity::READ_FILE, "read")?;
            Ok((current(&object.node)?.blob, object))
        };
        // A shared store may have to fetch the content, and no transaction should wait for that.
        let (blob, _) = self.read(readable)?;
        let file = self.dms.content.open_blob(blob, Access::Read)?;
        self.read(|tx| {
            let (_, object) = readable(tx)?;
            tx.record(Action::Read, &object, Some("in the trash".to_owned()))?;
            Ok(Some(tx.hand_out(self.place(spot), &object.node, blob, file, opening, seat)))
        })
    }

    pub fn read_link(&self, spot: TrashSpot) -> Result<Vec<u8>> {
        let TrashSpot::Item(deletion) = spot else { return Err(only_a_view()) };
        self.read(|tx| tx.link_text(&Found::node(self.item_to_open(tx, deletion)?.object))?.ok_or_else(Error::stale))
    }

    pub fn would_allow(&self, spot: TrashSpot, probe: Probe) -> Result<bool> {
        let attributes = self.attributes(spot)?;
        let is_executable = attributes.mode & 0o111 != 0;
        match spot {
            TrashSpot::Item(deletion) if attributes.kind != FileKind::Folder => {
                let reads = self.read(|tx| Ok(Item::locate(tx, deletion)?.object.rights.has(Activity::READ_FILE)))?;
                Ok(!probe.write && (reads || !probe.read) && (!probe.execute || (reads && is_executable)))
            }
            _ => Ok(!probe.execute || attributes.kind == FileKind::Folder),
        }
    }

    /// When its rename is refused, `trash-restore` copies the item instead. The copy would stand under the document's
    /// name with the rights of its folder, so the program must not get that far.
    pub(super) fn item_to_open(&self, tx: &Tx<'_>, deletion: Deletion) -> Result<Item> {
        let item = Item::locate(tx, deletion)?;
        if self.desktop(|desktop| desktop.was_just_refused(self.thread, deletion)) {
            return Err(tx.refuse(&item.object, "copy", "a copy in place of a restore would lose its protection"));
        }
        Ok(item)
    }
}
