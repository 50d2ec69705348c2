//! Which deleted objects the view shows, where, and under what names.

use std::sync::Arc;

use super::Visit;
use super::info::SUFFIX;
use crate::catalog::{Node, NodeId, Role};
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{Deletion, Error, Name, Result, Route, TrashSpot, limits, routes};

/// Its info file needs a name too.
pub(super) const LONGEST_NAME: usize = limits::NAME_BYTES - SUFFIX.len();

/// A deleted object that the caller sees.
pub(super) struct Item {
    pub object: Object,
    pub deletion: Deletion,
}

impl Item {
    /// `None` if the node is live or hidden.
    pub fn of(tx: &Tx<'_>, node: Arc<Node>) -> Result<Option<Self>> {
        let Some(deleted) = node.deleted else { return Ok(None) };
        let deletion = Deletion { node: node.id, at: deleted.at };
        Ok(tx.visible_among([node])?.pop().map(|object| Self { object, deletion }))
    }

    pub fn with_id(tx: &Tx<'_>, id: NodeId) -> Result<Option<Self>> {
        tx.find_node(id)?.map_or(Ok(None), |node| Self::of(tx, node))
    }

    pub fn find(tx: &Tx<'_>, deletion: Deletion) -> Result<Option<Self>> {
        Ok(Self::with_id(tx, deletion.node)?.filter(|item| item.deletion == deletion))
    }

    /// For an inode that the kernel has.
    pub fn locate(tx: &Tx<'_>, deletion: Deletion) -> Result<Self> {
        Self::find(tx, deletion)?.ok_or_else(Error::stale)
    }

    /// Whether it stands in `files` itself, and is no part of another item.
    pub fn stands_alone(&self, tx: &Tx<'_>) -> Result<bool> {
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

impl Visit<'_> {
    /// What a name stands for in `files`, or in a folder there.
    pub(super) fn item_in(&self, tx: &Tx<'_>, folder: TrashSpot, name: &Name) -> Result<Option<Item>> {
        match folder {
            TrashSpot::Files => self.item_named(tx, name),
            TrashSpot::Item(folder) => {
                let folder = Item::locate(tx, folder)?.object.node;
                let held = tx.trashed_named(folder.id, name)?.into_iter().find(|node| node.deleted == folder.deleted);
                held.map_or(Ok(None), |node| Item::of(tx, node))
            }
            _ => Ok(None),
        }
    }

    pub(super) fn item_named(&self, tx: &Tx<'_>, name: &Name) -> Result<Option<Item>> {
        let id = name.as_bytes().split(|byte| *byte == b'-').next().and_then(routes::number);
        let by_id = id.map_or(Ok(None), |id| Item::with_id(tx, NodeId(id)))?.filter(|item| item.own_name() == *name);
        let item = match (by_id, self.desktop(|desktop| desktop.named.get(name))) {
            (None, Some(deletion)) => Item::find(tx, deletion)?,
            (by_id, _) => by_id,
        };
        let Some(item) = item else { return Ok(None) };
        Ok(item.stands_alone(tx)?.then_some(item))
    }

    /// The name under which `files` lists an item: the one that a program chose, for as long as that leads to it.
    pub(super) fn name_of(&self, tx: &Tx<'_>, item: &Item) -> Result<Name> {
        match self.desktop(|desktop| desktop.names.get(&item.deletion)) {
            Some(name) if self.item_named(tx, &name)?.is_some_and(|named| named.deletion == item.deletion) => Ok(name),
            _ => Ok(item.own_name()),
        }
    }
}
