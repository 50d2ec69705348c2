//! A small store, and short ways to change it.

use jiff::Timestamp;
use tempfile::TempDir;

use crate::acl::{Acl, Entry, Grant, HolderId, HolderKind};
use crate::catalog::flaws::skip_ids_through;
use crate::catalog::holders::{add_membership, put_holders};
use crate::catalog::*;
use crate::content::BlobId;

pub const MADE: Stamp = Stamp { by: Actor(7), at: Timestamp::constant(1_800_000_000, 5) };
pub const PLAN: NodeId = NodeId(2);
pub const MEMO: NodeId = NodeId(3);
pub const ANN: HolderId = HolderId(4);
pub const BOB: HolderId = HolderId(5);
pub const STAFF: HolderId = HolderId(6);

pub fn empty() -> (TempDir, Catalog) {
    let store = tempfile::tempdir().unwrap();
    Catalog::create(store.path()).unwrap();
    let catalog = Catalog::open(store.path()).unwrap();
    (store, catalog)
}

/// The top folder with two documents, and two users, of whom ann is on the staff. Its feed has one record.
pub fn office() -> (TempDir, Catalog) {
    let (store, catalog) = empty();
    commit(&catalog, |tx| {
        skip_ids_through(tx, NodeId(99))?;
        tx.insert(folder(NodeId::ROOT, NodeId::NOWHERE, ""))?;
        tx.insert(document(PLAN, "plan"))?;
        tx.insert(document(MEMO, "memo"))?;
        let staff = example_holder(STAFF, "group:staff", None);
        put_holders(tx, &[example_holder(ANN, "user:ann", Some(1)), example_holder(BOB, "user:bob", Some(2)), staff])?;
        add_membership(tx, STAFF, ANN)
    });
    (store, catalog)
}

pub fn reopen(store: &TempDir, catalog: Catalog) -> Catalog {
    drop(catalog);
    Catalog::open(store.path()).unwrap()
}

pub fn commit<T>(catalog: &Catalog, work: impl FnOnce(&WriteTx<'_>) -> Result<T>) -> T {
    let tx = catalog.write().unwrap();
    let value = work(&tx).unwrap();
    tx.commit(MADE).unwrap();
    value
}

pub fn folder(id: NodeId, parent: NodeId, name: &str) -> Node {
    Node::new(id, parent, name.into(), Body::Folder, MADE)
}

pub fn version(number: u32) -> Version {
    Version { number, blob: BlobId(9), size: 3, author: MADE.by, time: MADE.at, comment: None, checksum: None }
}

pub fn document(id: NodeId, name: &str) -> Node {
    Node::new(id, NodeId::ROOT, name.into(), Body::File(version(1)), MADE)
}

pub fn example_holder(id: HolderId, name: &str, uid: Option<u32>) -> Holder {
    Holder { id, name: name.parse().unwrap(), uid, personal: None, removed: false, source: None, source_id: None }
}

pub fn denying(user: HolderId) -> Acl {
    Acl { entries: vec![Entry::standing(user, HolderKind::User, Grant::NoAuth)], ..Acl::default() }
}

pub fn names(tx: &ReadTx<'_>, parent: NodeId) -> Vec<String> {
    tx.children(parent).unwrap().iter().map(|node| node.name.to_string()).collect()
}

pub fn audit_row() -> AuditRow {
    let (node, path, route, detail) = Default::default();
    let action = "read".to_owned();
    AuditRow { time: MADE.at, actor: MADE.by, uid: 0, action, node, path, route, is_override: false, detail }
}
