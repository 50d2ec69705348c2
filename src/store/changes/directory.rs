//! Changing holders, their memberships and their personal folders.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::tree::{insert_node, new_node, relocate};
use crate::acl::{Acl, Activity, Entry, Grant, HolderId, HolderKind};
use crate::catalog::{self, Body, Holder, Name, Node, NodeId, Role};
use crate::error::{Error, Result};
use crate::policy::{ChangeDirectory, Permit, View};
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// A change of the directory, which takes many steps.
pub struct DirectoryEdit(());

impl DirectoryEdit {
    pub fn begin(_: Permit<ChangeDirectory>) -> Self {
        Self(())
    }

    pub fn new_holder_id(&self, tx: &WriteTx<'_, impl Memory>) -> Result<HolderId> {
        tx.new_id().map(HolderId)
    }

    /// Stores each holder with the holders that directly contain it.
    pub fn put_holders(self, tx: &WriteTx<'_, impl Memory>, holders: Vec<(Holder, Vec<HolderId>)>) -> Result<()> {
        store_holders(tx, &holders)?;
        tx.holders.borrow_mut().extend(holders);
        tx.make_durable();
        Ok(())
    }

    pub fn add_personal_folder(&self, tx: &WriteTx<'_, impl Memory>, user: &Holder, name: Name) -> Result<Arc<Node>> {
        let mut folder = new_node(tx, (NodeId::PERSONAL, name), Role::Ordinary, Body::Folder)?;
        let owner = Entry::standing(user.id, HolderKind::User, Grant::Activities(Activity::ADMIN.into()));
        folder.acl = Acl { entries: vec![owner], inherits: false, ..Acl::default() };
        folder.uid = user.uid.unwrap_or(folder.uid);
        insert_node(tx, folder)
    }

    pub fn rename_personal_folder(
        &self,
        tx: &WriteTx<'_, impl Memory>,
        folder: &Node,
        name: Name,
    ) -> Result<Arc<Node>> {
        match folder.parent {
            NodeId::PERSONAL => relocate(tx, folder, NodeId::PERSONAL, name),
            _ => Err(Error::stale()),
        }
    }
}

/// `None` if the user, who is its Admin, has deleted it or moved it elsewhere.
pub fn personal_folder(view: &View<'_>, user: &Holder) -> Result<Option<Arc<Node>>> {
    let folder = user.personal.map(|id| view.find_node(id)).transpose()?.flatten();
    Ok(folder.filter(|folder| folder.is_live() && folder.parent == NodeId::PERSONAL))
}

pub(in crate::store) fn store_holders(
    tx: &WriteTx<'_, impl Memory>,
    holders: &[(Holder, Vec<HolderId>)],
) -> Result<()> {
    let mut changed = Vec::new();
    for (holder, containers) in holders {
        let (old, new) =
            (BTreeSet::from_iter(catalog::containers(tx, holder.id)?), BTreeSet::from_iter(containers.iter().copied()));
        old.difference(&new)
            .try_for_each(|container| catalog::remove_membership(&tx.catalog, *container, holder.id))?;
        new.difference(&old).try_for_each(|container| catalog::add_membership(&tx.catalog, *container, holder.id))?;
        if catalog::find_holder(tx, &holder.name)?.as_ref() != Some(holder) {
            changed.push(holder.clone());
        }
    }
    if !changed.is_empty() {
        catalog::put_holders(&tx.catalog, &changed)?;
    }
    Ok(())
}
