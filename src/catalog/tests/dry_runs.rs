//! A dry run sees its own changes, and nobody else does.

use super::fixture::*;
use crate::acl::{HolderId, HolderKind};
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
    assert_eq!(tx.node_by_serial(plan.serial).unwrap().as_ref(), Some(&plan));
    assert_eq!(tx.find_node(MEMO).unwrap(), None);
    assert_eq!(tx.ancestry(&plan).unwrap().len(), 3);
    assert_eq!(names(&tx, NodeId::ROOT), ["new"]);
    assert_eq!(tx.restricted_documents(new.id).unwrap().len(), 1);
    assert_eq!(tx.changes().len(), 3);

    assert!(tx.commit(MADE).is_err() && tx.commit_records().is_err());
    assert!(!catalog.backend.lock.is_locked());
    assert_eq!(names(&catalog.read(), NodeId::ROOT), ["memo", "plan"]);
}

#[test]
fn a_dry_run_sees_its_holders() {
    let (_store, catalog) = office();
    let tx = catalog.dry_run(|| true).unwrap();
    let cay = holder(HolderId(tx.new_id().unwrap()), "user:ann", Some(3));
    tx.put_holders(&[cay.clone(), holder(ANN, "user:zoe", Some(9))]).unwrap();
    tx.add_membership(STAFF, cay.id).unwrap();
    tx.remove_membership(STAFF, ANN).unwrap();
    assert_eq!(tx.find_holder(&cay.name).unwrap().as_ref(), Some(&cay));
    assert_eq!([1, 3, 9].map(|uid| tx.user_with_uid(uid).unwrap()), [None, Some(cay.id), Some(ANN)]);
    assert_eq!(Vec::from_iter(tx.holders(HolderKind::User).unwrap().iter().map(|user| user.id)), [cay.id, BOB, ANN]);
    assert_eq!(tx.holders_ever().unwrap().len(), 5);
    assert_eq!(tx.memberships().unwrap(), [(STAFF, cay.id)]);
    assert!(tx.subject(cay.id).unwrap().is_in(STAFF) && !tx.subject(ANN).unwrap().is_in(STAFF));
    assert_eq!(catalog.read().memberships().unwrap(), [(STAFF, ANN)]);
}
