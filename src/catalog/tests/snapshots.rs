//! A snapshot stays the same and holds nobody up.

use std::cell::Cell;
use std::rc::Rc;

use super::fixture::*;
use crate::catalog::audit::{audit_numbers, log};
use crate::catalog::inventory::node_count;
use crate::catalog::settings::{put_setting, setting};
use crate::catalog::*;

#[test]
fn a_snapshot_stays_the_same_while_others_write_and_make_checkpoints() {
    let (store, catalog) = office();
    let snapshot = catalog.snapshot(|| true).unwrap();
    for name in ["first", "second"] {
        commit(&catalog, |tx| tx.update(PLAN, |node| node.name = name.into()));
        catalog.checkpoint().unwrap();
        assert_eq!(store.path().join(JOURNAL_FILE).metadata().unwrap().len(), 0);
    }
    commit(&catalog, |tx| tx.remove(MEMO));
    assert_eq!(names(&catalog.snapshot(|| true).unwrap(), NodeId::ROOT), ["second"]);
    assert_eq!(names(&snapshot, NodeId::ROOT), ["memo", "plan"]);
    assert_eq!(names(&catalog.read(), NodeId::ROOT), ["second"]);
}

#[test]
fn a_snapshot_holds_no_lock_even_during_a_backup() {
    let (_store, catalog) = office();
    let _frozen = catalog.freeze().unwrap();
    let snapshot = catalog.snapshot(|| true).unwrap();
    assert!(!catalog.backend.lock.is_locked());
    assert_eq!(node_count(&snapshot).unwrap(), 3);
}

#[test]
fn a_snapshot_that_is_no_longer_wanted_fails() {
    let ((_store, catalog), is_wanted) = (office(), Rc::new(Cell::new(true)));
    let asked = Rc::clone(&is_wanted);
    let snapshot = catalog.snapshot(move || asked.get()).unwrap();
    snapshot.node(PLAN).unwrap();
    is_wanted.set(false);
    assert!(matches!(snapshot.node(MEMO), Err(Error::Cancelled)));
}

#[test]
fn the_records_of_a_snapshot_are_committed_in_parts() {
    let (store, catalog) = office();
    let (snapshot, before) = (catalog.snapshot(|| true).unwrap(), catalog.commits());
    (0..1000).for_each(|_| log(&snapshot, audit_row()));
    snapshot.commit_records().unwrap();
    drop(snapshot);
    assert!(catalog.commits() > before + 1);
    assert_eq!(audit_numbers(&reopen(&store, catalog).read()).unwrap(), 1..=1000);
}

#[test]
fn a_change_cannot_be_committed_as_records() {
    let (_store, catalog) = office();
    let tx = catalog.write().unwrap();
    tx.remove(MEMO).unwrap();
    assert!(tx.commit_records().is_err());
}

#[test]
fn snapshots_and_checkpoints_beside_a_writer_see_only_whole_commits() {
    let (store, catalog) = office();
    let set = |mode| {
        commit(&catalog, |tx| {
            tx.update(PLAN, |node| node.mode = mode)?;
            put_setting(tx, "mode", &mode.to_string())
        })
    };
    set(0);
    std::thread::scope(|scope| {
        scope.spawn(|| (1..=2000).for_each(set));
        scope.spawn(|| (0..10).for_each(|_| catalog.checkpoint().unwrap()));
        for _ in 0..100 {
            let least = catalog.read().node(PLAN).unwrap().mode;
            let snapshot = catalog.snapshot(|| true).unwrap();
            let mode = snapshot.node(PLAN).unwrap().mode;
            assert!(mode >= least);
            assert_eq!(setting(&snapshot, "mode").unwrap(), Some(mode.to_string()));
        }
    });
    assert_eq!(reopen(&store, catalog).read().node(PLAN).unwrap().mode, 2000);
}
