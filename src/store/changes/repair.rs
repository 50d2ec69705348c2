//! Making a store, and mending one. Both start from a catalog for which the usual rules do not hold.

use crate::acl::{Activity, ActivitySet, Entry, Grant, HolderId, HolderKind, Reach};
use crate::catalog::{self, Body, Node, NodeId};
use crate::error::Result;
use crate::policy::{MakeStore, Permit, RepairStore};
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// The catalog with no rule in between, for `check --repair`.
pub fn for_repair<'t, 'a>(tx: &'t WriteTx<'a, impl Memory>, _: Permit<RepairStore>) -> &'t catalog::WriteTx<'a> {
    &tx.catalog
}

/// Makes the folders that every store has.
pub fn lay_out(tx: &WriteTx<'_, impl Memory>, _: Permit<MakeStore>) -> Result<()> {
    let everyone = |activities: ActivitySet, reach| Entry {
        reach,
        ..Entry::standing(HolderId::EVERYONE, HolderKind::Role, Grant::Activities(activities))
    };
    let passage = everyone(Activity::READ.into(), Reach::Here);
    let open = everyone(ActivitySet::from(Activity::READ_FILE) | Activity::CREATE_DOC, Reach::Subtree);
    // The first id that a store gives out is the one that /personal is known by.
    let (personal, public) = (NodeId(tx.new_id()?), NodeId(tx.new_id()?));
    for (id, parent, name, entry) in [
        (NodeId::ROOT, NodeId::NOWHERE, "", passage),
        (personal, NodeId::ROOT, "personal", passage),
        (public, NodeId::ROOT, "public", open),
    ] {
        let mut folder = Node::new(id, parent, name.into(), Body::Folder, tx.stamp());
        (folder.uid, folder.gid) = (tx.caller.uid, tx.caller.gid);
        folder.acl.set(entry);
        tx.catalog.insert(folder)?;
    }
    Ok(())
}
