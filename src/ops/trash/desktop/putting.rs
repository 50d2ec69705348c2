//! A rename into `files`, which deletes.

use super::info::{info_name, taken};
use super::items::{Item, LONGEST_NAME, item_named};
use super::visit::Visit;
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{ReadTx, WriteTx, delete_name, locate, visible_child};
use crate::policy::{Delete, Found, Location, Object, inode_of_trash_files, limits};
use crate::store::{Deed, Notice, long_write, move_to_trash};

pub fn put_item(visit: &Visit<'_>, folder: Location, name: &Name, chosen: &Name) -> Result<()> {
    if chosen.as_bytes().len() > LONGEST_NAME {
        return Err(Error::new(ErrorKind::NameTooLong, "that leaves no name for its info file"));
    }
    let find = |tx: &ReadTx<'_>| {
        let found = visible_child(tx, &locate(tx, folder)?, name)?;
        item_named(visit, tx, chosen)?.map_or(Ok(found), |_| Err(taken()))
    };
    // A plain deletion refuses a folder with content, and would let a side file skip the trash.
    let needs_more = |found: &Found| {
        let node = &found.object.node;
        found.is_node() && (node.is_folder() || (node.is_side_file() && node.parent.is_node()))
    };
    let found = visit.read(find)?;
    if needs_more(&found) {
        long_write(visit.dms, &visit.caller, "deleting", |tx| match find(tx)? {
            now if now.target == found.target => delete_whole(tx, now.object),
            _ => Err(Error::stale()),
        })?;
    } else {
        visit.dms.write(&visit.caller, |tx| delete_name(tx, folder, name))?;
    }
    // To the caller this was a rename, so what they knew of the old name now stands for one in `files`.
    let node = found.object.node;
    let entry = Notice::Name { folder: inode_of_trash_files(visit.uid), name: chosen.clone() };
    visit.dms.publish(&visit.caller, vec![Notice::Attributes(node.inode), entry]);
    // The deletion stands, and without its chosen name the item still has its own.
    let item = visit.read(|tx| Item::with_id(tx, node.id)).unwrap_or_default();
    visit.desktop(|desktop| {
        desktop.remove_note(&info_name(chosen));
        if let Some(Item { deletion, .. }) = item {
            desktop.named.insert(chosen.clone(), deletion);
            desktop.names.insert(deletion, chosen.clone());
        }
    });
    Ok(())
}

/// Deletes an object with all that it holds. They get one stamp, by which they are known to belong together.
fn delete_whole(tx: &WriteTx<'_>, top: Object) -> Result<()> {
    let (mut doomed, mut waiting) = (Vec::new(), vec![top]);
    while let Some(object) = waiting.pop() {
        doomed.push(tx.authorize(Delete, &object)?);
        for child in if object.node.is_folder() { tx.children(object.node.id)? } else { Vec::new() } {
            waiting.push(
                Some(tx.object(child, object.route)?).filter(|it| it.rights.sees()).ok_or_else(Error::not_empty)?,
            );
        }
        if doomed.len() + waiting.len() > limits::TRASHED_OBJECTS {
            let message = format!("at most {} objects go to the trash at once", limits::TRASHED_OBJECTS);
            return Err(Error::new(ErrorKind::Limit, message));
        }
    }
    for permit in doomed.into_iter().rev() {
        tx.record(Deed::Deleted, permit.object())?;
        move_to_trash(tx, permit)?;
    }
    Ok(())
}
