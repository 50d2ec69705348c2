//! A dry run sees its own changes, and nobody else does.

use super::fixture::*;
use crate::acl::{HolderId, HolderKind};
use crate::catalog::holders::{
    add_membership, find_holder, holders, holders_ever, memberships, put_holders, remove_membership, subject,
    user_with_uid,
};
use crate::catalog::restricted::restricted_documents;
use crate::catalog::*;

#[test]
fn a_dry_run_sees_its_nodes_whatever_its_cache_forgets() {
    let (_store, catalog) = office();
    let tx = catalog.dry_run(|| true).unwrap();
    let new = tx.insert(folder(NodeId(tx.new_id().unwrap()), NodeId::ROOT, "new")).unwrap();
    let plan = tx.update(PLAN, |node| (node.parent, node.acl) = (new.id, denying(BOB))).unwrap();
    tx.remove(MEMO).unwrap();
    tx.forget_cached();
    assert!(tx.new_id().unwrap() > new.id.0);
    assert_eq!(tx.child(NodeId::ROOT, &"plan".into()).unwrap(), None);
    assert_eq!(tx.child(new.id, &"plan".into()).unwrap().as_ref(), Some(&plan));
    assert_eq!(tx.node_by_inode(plan.inode).unwrap().as_ref(), Some(&plan));
    assert_eq!(tx.find_node(MEMO).unwrap(), None);
    assert_eq!(tx.ancestry(&plan).unwrap().len(), 3);
    assert_eq!(names(&tx, NodeId::ROOT), ["new"]);
    assert_eq!(restricted_documents(&tx, new.id).unwrap().len(), 1);
    assert_eq!(tx.changes().len(), 3);

    assert!(tx.commit(MADE).is_err() && tx.commit_records().is_err());
    assert!(!catalog.backend.lock.is_locked());
    assert_eq!(names(&catalog.read(), NodeId::ROOT), ["memo", "plan"]);
}

#[test]
fn a_dry_run_sees_its_holders() {
    let (_store, catalog) = office();
    let tx = catalog.dry_run(|| true).unwrap();
    let cay = example_holder(HolderId(tx.new_id().unwrap()), "user:ann", Some(3));
    put_holders(&tx, &[cay.clone(), example_holder(ANN, "user:zoe", Some(9))]).unwrap();
    add_membership(&tx, STAFF, cay.id).unwrap();
    remove_membership(&tx, STAFF, ANN).unwrap();
    assert_eq!(find_holder(&tx, &cay.name).unwrap().as_ref(), Some(&cay));
    assert_eq!([1, 3, 9].map(|uid| user_with_uid(&tx, uid).unwrap()), [None, Some(cay.id), Some(ANN)]);
    assert_eq!(Vec::from_iter(holders(&tx, HolderKind::User).unwrap().iter().map(|user| user.id)), [cay.id, BOB, ANN]);
    assert_eq!(holders_ever(&tx).unwrap().len(), 5);
    assert_eq!(memberships(&tx).unwrap(), [(STAFF, cay.id)]);
    assert!(subject(&tx, cay.id).unwrap().is_in(STAFF) && !subject(&tx, ANN).unwrap().is_in(STAFF));
    assert_eq!(memberships(&catalog.read()).unwrap(), [(STAFF, ANN)]);
}
