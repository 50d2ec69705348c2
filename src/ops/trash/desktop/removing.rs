//! Removing from `files`, which purges, and from `info`.

use super::info::{info_file, info_name};
use super::items::{Item, item_in};
use super::visit::{Visit, only_a_view};
use crate::catalog::Name;
use crate::error::{Error, Result};
use crate::files::ReadTx;
use crate::ops::trash::purging::{Doomed, purge_all, require_purging};
use crate::policy::{InfoFile, TrashTarget, refuse};

/// `unlink` and `rmdir`.
pub fn remove(visit: &Visit<'_>, folder: TrashTarget, name: &Name) -> Result<()> {
    match folder {
        TrashTarget::Files | TrashTarget::Item(_) => purge_item(visit, folder, name),
        TrashTarget::Info => remove_info(visit, name),
        _ => Err(only_a_view()),
    }
}

pub fn purge_item(visit: &Visit<'_>, folder: TrashTarget, name: &Name) -> Result<()> {
    let find = |tx: &ReadTx<'_>| item_in(visit, tx, folder, name)?.ok_or_else(Error::not_found);
    let doomed = match visit.read(find)?.object.node.is_folder() {
        true => visit.dms.snapshot(&visit.caller, |tx| require_own(tx, &find(tx)?))?,
        false => visit.read(|tx| require_own(tx, &find(tx)?))?,
    };
    purge_all(visit.dms, &visit.caller, doomed)?;
    leave_info(visit, folder, name);
    Ok(())
}

/// A program that has taken an item out removes its info file next, and fails if that has gone with the item.
pub fn leave_info(visit: &Visit<'_>, folder: TrashTarget, name: &Name) {
    if folder == TrashTarget::Files {
        visit.desktop(|desktop| desktop.add_note(&info_name(name)));
    }
}

/// The item stays. `trash-empty` passes over a dangling symlink, and removes it once it has no info file.
fn remove_info(visit: &Visit<'_>, name: &Name) -> Result<()> {
    visit.read(|tx| {
        if let InfoFile::Of(deletion) = info_file(visit, tx, name)?.ok_or_else(Error::not_found)? {
            require_own(tx, &Item::locate(tx, deletion)?)?;
            visit.desktop(|desktop| desktop.orphans.insert(deletion, ()));
        }
        visit.desktop(|desktop| desktop.remove_note(name));
        Ok(())
    })
}

/// People empty their desktop's trash without a look, and some desktops do it by themselves. So this purges nothing
/// that somebody else deleted, not even for a store administrator.
fn require_own(tx: &ReadTx<'_>, item: &Item) -> Result<Vec<Doomed>> {
    let doomed = require_purging(tx, &item.object)?;
    if doomed
        .iter()
        .any(|doomed| doomed.permit.object().node.deleted.is_none_or(|deleted| deleted.by != tx.identity.actor))
    {
        return Err(refuse(tx, &item.object, "purge", "a desktop purges only what its user has deleted"));
    }
    Ok(doomed)
}
