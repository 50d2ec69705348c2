//! A transaction that is dropped leaves the cache as it found it.

use std::sync::Arc;

use super::fixture::*;
use crate::catalog::holders::{add_membership, subject};
use crate::catalog::inherited::inherited;
use crate::catalog::restricted::restricted_documents;
use crate::catalog::*;

#[test]
fn changes_to_nodes_are_undone_and_the_rest_stays_cached() {
    for is_listed_first in [false, true] {
        let (store, catalog) = office();
        let catalog = reopen(&store, catalog);
        let top = catalog.read().node(NodeId::ROOT).unwrap();
        let tx = catalog.write().unwrap();
        if is_listed_first {
            names(&tx, NodeId::ROOT);
        }
        tx.remove(MEMO).unwrap();
        tx.update(PLAN, |node| (node.name, node.acl) = ("memo".into(), denying(BOB))).unwrap();
        tx.insert(folder(NodeId(50), NodeId::ROOT, "plan")).unwrap();
        assert_eq!(tx.listing(NodeId::ROOT).unwrap().particular, 1);
        assert_eq!(restricted_documents(&tx, NodeId::ROOT).unwrap().len(), 1);
        drop(tx);

        let tx = catalog.read();
        assert!(Arc::ptr_eq(&top, &tx.node(NodeId::ROOT).unwrap()));
        assert_eq!(*tx.child(NodeId::ROOT, &"plan".into()).unwrap().unwrap(), document(PLAN, "plan"));
        assert_eq!(*tx.child(NodeId::ROOT, &"memo".into()).unwrap().unwrap(), document(MEMO, "memo"));
        assert_eq!(tx.find_node(NodeId(50)).unwrap(), None);
        assert_eq!(tx.listing(NodeId::ROOT).unwrap().particular, 0);
        assert!(restricted_documents(&tx, NodeId::ROOT).unwrap().is_empty());
    }
}

#[test]
fn rights_that_were_worked_out_from_dropped_changes_are_forgotten() {
    let (_store, catalog) = office();
    let inherits = |tx: &ReadTx<'_>| inherited(tx, &subject(tx, BOB).unwrap(), NodeId::ROOT).unwrap().acls.len();
    let tx = catalog.write().unwrap();
    tx.update(NodeId::ROOT, |node| node.acl = denying(BOB)).unwrap();
    assert_eq!(inherits(&tx), 1);
    drop(tx);
    assert_eq!(inherits(&catalog.read()), 0);

    let tx = catalog.write().unwrap();
    add_membership(&tx, STAFF, BOB).unwrap();
    assert!(subject(&tx, BOB).unwrap().is_in(STAFF));
    drop(tx);
    assert!(!subject(&catalog.read(), BOB).unwrap().is_in(STAFF));
}

#[test]
fn ids_whose_reservation_was_dropped_are_reserved_again() {
    let (store, catalog) = office();
    catalog.write().unwrap().new_id().unwrap();
    let used = commit(&catalog, |tx| tx.new_id());
    assert!(commit(&reopen(&store, catalog), |tx| tx.new_id()) > used);
}
