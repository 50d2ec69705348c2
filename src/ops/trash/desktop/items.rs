//! Which deleted objects the view shows, where, and under what names.

use std::sync::Arc;

use super::visit::Visit;
use crate::catalog::{self, Name, Node, NodeId, Role};
use crate::error::{Error, Result};
use crate::files::{ReadTx, parse_number};
use crate::policy::{Deletion, Object, Route, TrashTarget, limits, refuse, visible_among};

/// Its info file needs a name too.
pub const LONGEST_NAME: usize = limits::NAME_BYTES - SUFFIX.len();

/// A deleted object that the caller sees.
pub struct Item {
    pub object: Object,
    pub deletion: Deletion,
}

impl Item {
    /// `None` if the node is live or hidden.
    pub fn of(tx: &ReadTx<'_>, node: Arc<Node>) -> Result<Option<Self>> {
        let Some(deleted) = node.deleted else { return Ok(None) };
        let deletion = Deletion { node: node.id, at: deleted.at };
        Ok(visible_among(tx, [node])?.pop().map(|object| Self { object, deletion }))
    }

    pub fn with_id(tx: &ReadTx<'_>, id: NodeId) -> Result<Option<Self>> {
        tx.find_node(id)?.map_or(Ok(None), |node| Self::of(tx, node))
    }

    pub fn find(tx: &ReadTx<'_>, deletion: Deletion) -> Result<Option<Self>> {
        Ok(Self::with_id(tx, deletion.node)?.filter(|item| item.deletion == deletion))
    }

    /// For an inode that the kernel has.
    pub fn locate(tx: &ReadTx<'_>, deletion: Deletion) -> Result<Self> {
        Self::find(tx, deletion)?.ok_or_else(Error::stale)
    }

    /// Whether it stands in `files` itself, and is no part of another item.
    pub fn stands_alone(&self, tx: &ReadTx<'_>) -> Result<bool> {
        let node = &self.object.node;
        if !node.parent.is_node() {
            return Ok(true);
        }
        let parent = tx.node(node.parent)?;
        if node.role == Role::Original {
            return Ok(parent.is_live());
        }
        Ok(parent.deleted != node.deleted || !tx.object(parent, Route::Direct)?.rights.sees())
    }

    /// `ID-NAME`, which is unique, finds the item with no search, and keeps the extension.
    fn own_name(&self) -> Name {
        let (id, name) = (format!("{}-", self.deletion.node.0), self.object.node.name.as_bytes());
        let mut cut = (id.len() + name.len()).saturating_sub(LONGEST_NAME);
        // Not in the middle of a character of UTF-8.
        while cut > 0 && name.get(cut).is_some_and(|byte| byte & 0xc0 == 0x80) {
            cut += 1;
        }
        [id.as_bytes(), &name[cut..]].concat().as_slice().into()
    }
}

/// What a name stands for in `files`, or in a folder there.
pub fn item_in(visit: &Visit<'_>, tx: &ReadTx<'_>, folder: TrashTarget, name: &Name) -> Result<Option<Item>> {
    match folder {
        TrashTarget::Files => item_named(visit, tx, name),
        TrashTarget::Item(folder) => {
            let folder = Item::locate(tx, folder)?.object.node;
            let held =
                catalog::trashed_named(tx, folder.id, name)?.into_iter().find(|node| node.deleted == folder.deleted);
            held.map_or(Ok(None), |node| Item::of(tx, node))
        }
        _ => Ok(None),
    }
}

pub fn item_named(visit: &Visit<'_>, tx: &ReadTx<'_>, name: &Name) -> Result<Option<Item>> {
    let id = name.as_bytes().split(|byte| *byte == b'-').next().and_then(parse_number);
    let by_id = id.map_or(Ok(None), |id| Item::with_id(tx, NodeId(id)))?.filter(|item| item.own_name() == *name);
    let item = match (by_id, visit.desktop(|desktop| desktop.named.get(name))) {
        (None, Some(deletion)) => Item::find(tx, deletion)?,
        (by_id, _) => by_id,
    };
    let Some(item) = item else { return Ok(None) };
    Ok(item.stands_alone(tx)?.then_some(item))
}

/// The name under which `files` lists an item: the one that a program chose, for as long as that leads to it.
pub fn name_of(visit: &Visit<'_>, tx: &ReadTx<'_>, item: &Item) -> Result<Name> {
    match visit.desktop(|desktop| desktop.names.get(&item.deletion)) {
        Some(name) if item_named(visit, tx, &name)?.is_some_and(|named| named.deletion == item.deletion) => Ok(name),
        _ => Ok(item.own_name()),
    }
}

pub const SUFFIX: &[u8] = b".trashinfo";

/// When its rename is refused, `trash-restore` copies the item instead. The copy would stand under the document's
/// name with the rights of its folder, so the program must not get that far.
pub fn item_to_open(visit: &Visit<'_>, tx: &ReadTx<'_>, deletion: Deletion) -> Result<Item> {
    let item = Item::locate(tx, deletion)?;
    if visit.desktop(|desktop| desktop.was_just_refused(visit.thread, deletion)) {
        return Err(refuse(tx, &item.object, "copy", "a copy in place of a restore would lose its protection"));
    }
    Ok(item)
}
