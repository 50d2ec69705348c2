//! A rename into `files`, which deletes.

use super::Visit;
use super::info::{info_name, taken};
use super::items::{Item, LONGEST_NAME};
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Event, Name, Place, Result, Serial, limits};

impl Visit<'_> {
    pub(super) fn put(&self, folder: Place, name: &Name, chosen: &Name) -> Result<()> {
        if chosen.as_bytes().len() > LONGEST_NAME {
            return Err(Error::new(ErrorKind::NameTooLong, "that leaves no name for its info file"));
        }
        let find = |tx: &Tx<'_>| {
            let folder = tx.locate(folder)?;
            let found = tx.visible_child(&folder, name)?;
            self.item_named(tx, chosen)?.map_or(Ok((folder, found)), |_| Err(taken()))
        };
        // A plain deletion refuses a folder with content, and would let a side file skip the trash.
        let needs_more = |found: &Found| {
            let node = &found.object.node;
            found.is_node() && (node.is_folder() || (node.is_side_file() && node.parent.is_node()))
        };
        let (_, found) = self.read(find)?;
        if needs_more(&found) {
            self.change(|tx| match find(tx)? {
                (folder, now) if now.spot == found.spot => delete_whole(tx, folder, now.object),
                _ => Err(Error::stale()),
            })?;
        } else {
            self.dms.delete(&self.caller, folder, name)?;
        }
        // The kernel now moves its entry into `files`, with the lifetime that it had on the drive.
        let node = found.object.node;
        let entry = Event::Name { folder: Serial::of_trash_files(self.uid), name: chosen.clone() };
        self.dms.publish(&self.caller, vec![Event::Attributes(node.serial), entry]);
        // The deletion stands, and without its chosen name the item still has its own.
        let item = self.read(|tx| Item::with_id(tx, node.id)).unwrap_or_default();
        self.desktop(|desktop| {
            desktop.remove_note(&info_name(chosen));
            if let Some(Item { deletion, .. }) = item {
                desktop.named.insert(chosen.clone(), deletion);
                desktop.names.insert(deletion, chosen.clone());
            }
        });
        Ok(())
    }
}

/// Deletes an object with all that it holds. They get one stamp, by which they are known to belong together.
fn delete_whole(tx: &Tx<'_>, folder: Found, top: Object) -> Result<()> {
    let (mut doomed, mut waiting) = (Vec::new(), vec![(folder, top)]);
    while let Some((folder, object)) = waiting.pop() {
        let permit = tx.require_deleting(&folder, &object)?;
        for child in if object.node.is_folder() { tx.children(object.node.id)? } else { Vec::new() } {
            let child = tx.object(child, object.route)?;
            if !child.rights.sees() {
                return Err(Error::new(ErrorKind::NotEmpty, "the folder is not empty"));
            }
            waiting.push((Found::node(object.clone()), child));
        }
        doomed.push((permit, object));
        if doomed.len() + waiting.len() > limits::TRASHED_OBJECTS {
            let message = format!("at most {} objects go to the trash at once", limits::TRASHED_OBJECTS);
            return Err(Error::new(ErrorKind::Limit, message));
        }
    }
    for (permit, object) in doomed.iter().rev() {
        let node = &object.node;
        tx.record(Action::Delete, object, None)?;
        if node.has_own_acl() {
            tx.make_durable();
        }
        // A link may grant rights, which a restore must not bring back unasked.
        if node.origin().is_some() { tx.destroy(permit, node)? } else { tx.move_to_trash(permit, node)? }
    }
    Ok(())
}
