//! Removing from `files`, which purges, and from `info`.

use super::info::{InfoFile, info_name};
use super::items::Item;
use super::{Visit, only_a_view};
use crate::dms::history::Doomed;
use crate::dms::transaction::Tx;
use crate::dms::{Error, Name, Result, TrashSpot};

impl Visit<'_> {
    /// `unlink` and `rmdir`.
    pub fn remove(&self, folder: TrashSpot, name: &Name) -> Result<()> {
        match folder {
            TrashSpot::Files | TrashSpot::Item(_) => self.purge(folder, name),
            TrashSpot::Info => self.remove_info(name),
            _ => Err(only_a_view()),
        }
    }

    pub(super) fn purge(&self, folder: TrashSpot, name: &Name) -> Result<()> {
        self.change(|tx| {
            let item = self.item_in(tx, folder, name)?.ok_or_else(Error::not_found)?;
            require_own(tx, &item)?.purge(tx)
        })?;
        self.leave_info(folder, name);
        Ok(())
    }

    /// A program that has taken an item out removes its info file next, and fails if that has gone with the item.
    pub(super) fn leave_info(&self, folder: TrashSpot, name: &Name) {
        if folder == TrashSpot::Files {
            self.desktop(|desktop| desktop.add_note(&info_name(name)));
        }
    }

    /// The item stays. `trash-empty` passes over a dangling symlink, and removes it once it has no info file.
    fn remove_info(&self, name: &Name) -> Result<()> {
        self.read(|tx| {
            if let InfoFile::Of(deletion) = self.info_file(tx, name)?.ok_or_else(Error::not_found)? {
                require_own(tx, &Item::locate(tx, deletion)?)?;
                self.desktop(|desktop| desktop.orphans.insert(deletion, ()));
            }
            self.desktop(|desktop| desktop.remove_note(name));
            Ok(())
        })
    }
}

/// People empty their desktop's trash without a look, and some desktops do it by themselves. So this purges nothing
/// that somebody else deleted, not even for a store administrator.
fn require_own(tx: &Tx<'_>, item: &Item) -> Result<Doomed> {
    let doomed = tx.require_purging(&item.object)?;
    if doomed.objects.iter().any(|object| object.node.deleted.is_none_or(|deleted| deleted.by != tx.identity.actor)) {
        return Err(tx.refuse(&item.object, "purge", "a desktop purges only what its user has deleted"));
    }
    Ok(doomed)
}
