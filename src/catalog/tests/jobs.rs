//! Staged values come into force at once, and are then written step by step.

use super::fixture::*;
use crate::acl::{Acl, Activity, Cause, HolderId, Limit};
use crate::catalog::cache::Cache;
use crate::catalog::entries::{
    namesakes_naming, nodes_granting, nodes_naming, nodes_not_inheriting, nodes_with_creator_entry, nodes_with_entries,
};
use crate::catalog::feed::changes_after;
use crate::catalog::flaws::flawed;
use crate::catalog::holders::{
    containers, find_holder, holder, holders_with_no_auth, memberships, put_holders, remove_membership, subject,
    user_with_uid,
};
use crate::catalog::jobs::{add_step, drop_step, finish_step, first_step, jobs, put_job, remove_job};
use crate::catalog::limits::{nodes_limited_by, nodes_with_limits};
use crate::catalog::restricted::restricted_documents;
use crate::catalog::*;

const JOB: JobId = JobId(70);
const CAY: HolderId = HolderId(71);

fn job(state: JobState) -> Job {
    Job { id: JOB, host: 1, by: MADE.by, uid: 0, state, tree: None, details: b"details".into() }
}

/// Bars bob from both documents, lets ann and bob swap their names, uids and place on the staff, and adds cay.
fn stage(catalog: &Catalog) {
    commit(catalog, |tx| {
        put_job(tx, &job(JobState::Staging))?;
        let ann = Staged::Holder(example_holder(ANN, "user:bob", Some(2)), vec![]);
        add_step(tx, JOB, 0, b"first", &[Staged::Acl(PLAN, denying(BOB)), ann])?;
        let bob = Staged::Holder(example_holder(BOB, "user:ann", Some(1)), vec![STAFF]);
        let cay = Staged::Holder(example_holder(CAY, "user:cay", Some(3)), vec![STAFF]);
        add_step(tx, JOB, 1, b"second", &[Staged::Acl(MEMO, denying(BOB)), bob, cay])
    });
}

fn flip(catalog: &Catalog) {
    commit(catalog, |tx| put_job(tx, &job(JobState::Committed)));
}

/// Fails unless all answers agree.
fn is_in_force(tx: &ReadTx<'_>) -> bool {
    let answers = [
        tx.node(PLAN).unwrap().acl == denying(BOB),
        tx.child(NodeId::ROOT, &"memo".into()).unwrap().unwrap().acl == denying(BOB),
        tx.listing(NodeId::ROOT).unwrap().particular == 2,
        restricted_documents(tx, NodeId::ROOT).unwrap().len() == 2,
        nodes_naming(tx, BOB).unwrap().len() == 2,
        namesakes_naming(tx, BOB, &"memo".into()).unwrap() == [MEMO],
        nodes_with_entries(tx).unwrap().len() == 2,
        holders_with_no_auth(tx, MADE.at).unwrap() == [BOB],
        holder(tx, ANN).unwrap().uid == Some(2),
        find_holder(tx, &"user:ann".parse().unwrap()).unwrap().unwrap().id == BOB,
        user_with_uid(tx, 1).unwrap() == Some(BOB),
        user_with_uid(tx, 3).unwrap() == Some(CAY),
        subject(tx, BOB).unwrap().is_in(STAFF),
        containers(tx, ANN).unwrap().is_empty(),
        memberships(tx).unwrap().len() == 2,
    ];
    assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
    assert!(Flaw::ALL.into_iter().all(|flaw| flawed(tx, flaw).unwrap().is_empty()));
    answers[0]
}

#[test]
fn staged_values_flip_at_once_and_survive_a_crash_at_every_step() {
    let (store, catalog) = office();
    stage(&catalog);
    let mut catalog = reopen(&store, catalog);
    let earlier = catalog.snapshot(|| true).unwrap();
    assert!(!is_in_force(&catalog.read()));
    flip(&catalog);
    assert!(is_in_force(&catalog.read()) && is_in_force(&catalog.dry_run(|| true).unwrap()) && !is_in_force(&earlier));
    drop(earlier);
    for (number, body) in [(0, "first"), (1, "second")] {
        catalog = reopen(&store, catalog);
        assert!(is_in_force(&catalog.read()));
        assert_eq!(jobs(&catalog.read()).unwrap(), [job(JobState::Committed)]);
        assert_eq!(first_step(&catalog.read(), JOB).unwrap(), Some((number, body.into())));
        commit(&catalog, |tx| finish_step(tx, JOB, number));
        assert!(is_in_force(&catalog.read()));
    }
    commit(&catalog, |tx| remove_job(tx, JOB));
    assert!(is_in_force(&reopen(&store, catalog).read()));
}

#[test]
fn a_flip_or_a_step_that_is_dropped_has_not_happened() {
    let (_store, catalog) = office();
    stage(&catalog);
    let tx = catalog.write().unwrap();
    put_job(&tx, &job(JobState::Committed)).unwrap();
    assert!(is_in_force(&tx));
    drop(tx);
    assert!(!is_in_force(&catalog.read()));
    flip(&catalog);
    let tx = catalog.write().unwrap();
    (0..2).for_each(|number| finish_step(&tx, JOB, number).unwrap());
    remove_job(&tx, JOB).unwrap();
    tx.node(NodeId::ROOT).unwrap();
    drop(tx);
    assert!(is_in_force(&catalog.read()));
}

#[test]
fn an_abandoned_job_leaves_nothing() {
    let (_store, catalog) = office();
    stage(&catalog);
    assert!(finish_step(&catalog.write().unwrap(), JOB, 0).is_err());
    assert!(remove_job(&catalog.write().unwrap(), JOB).is_err());
    commit(&catalog, |tx| {
        put_job(tx, &job(JobState::Abandoned))?;
        (0..2).try_for_each(|number| drop_step(tx, JOB, number))
    });
    flip(&catalog);
    assert!(!is_in_force(&catalog.read()));
    assert_eq!(catalog.read().newest_change().unwrap(), 1);
}

#[test]
fn a_step_announces_what_its_values_replaced_and_another_host_counts_them_once() {
    let (_store, catalog) = office();
    stage(&catalog);
    flip(&catalog);
    let mut other = Cache::default();
    other.remember_listing(NodeId::ROOT, catalog.read().listing(NodeId::ROOT).unwrap());
    let changes = commit(&catalog, |tx| finish_step(tx, JOB, 0).map(|()| tx.changes()));
    let (before, after) = (document(PLAN, "plan"), Node { acl: denying(BOB), ..document(PLAN, "plan") });
    assert_eq!(changes, [NodeChange { before: Some(before.into()), after: Some(after.into()) }]);

    let records = changes_after(&catalog.read(), 1, 9).unwrap();
    assert_eq!(records[0].changes, [Change::Staged(JOB)]);
    let (before, after) = (Some(example_holder(ANN, "user:ann", Some(1))), example_holder(ANN, "user:bob", Some(2)));
    assert!(records[1].changes.contains(&Change::Holder { before, after }));
    assert!(records[1].changes.contains(&Change::Membership { holder: STAFF, member: ANN, is_added: false }));
    other.follow_other_host(&records[1].changes);
    assert!(other.listings.get(&NodeId::ROOT).is_none_or(|listing| listing.particular == 2));
}

#[test]
fn ordinary_changes_to_staged_values_are_stored_and_not_undone() {
    let (store, catalog) = office();
    stage(&catalog);
    flip(&catalog);
    commit(&catalog, |tx| {
        tx.update(PLAN, |node| node.mode = 1)?;
        tx.update(MEMO, |node| node.acl = Acl::default())?;
        put_holders(tx, &[example_holder(ANN, "user:zoe", Some(2))])?;
        remove_membership(tx, STAFF, CAY)
    });
    commit(&catalog, |tx| (0..2).try_for_each(|number| finish_step(tx, JOB, number)));
    let catalog = reopen(&store, catalog);
    let tx = catalog.read();
    assert_eq!(*tx.node(PLAN).unwrap(), Node { mode: 1, acl: denying(BOB), ..document(PLAN, "plan") });
    assert_eq!(tx.node(MEMO).unwrap().acl, Acl::default());
    assert_eq!(holder(&tx, ANN).unwrap().name.name, "zoe");
    assert_eq!(memberships(&tx).unwrap(), [(STAFF, BOB)]);
}

#[test]
fn lists_name_staged_nodes_but_none_that_was_removed_meanwhile() {
    let (_store, catalog) = office();
    let limits = vec![Limit::to_nobody(8, Cause::Successor)];
    let creator = crate::acl::Entry::of_creator(ANN);
    let acl = Acl {
        entries: vec![creator, crate::acl::Entry::standing(BOB, creator.kind, creator.grant)],
        inherits: false,
        limits,
    };
    commit(&catalog, |tx| add_step(tx, JOB, 0, b"", &[Staged::Acl(PLAN, acl.clone()), Staged::Acl(MEMO, acl)]));
    commit(&catalog, |tx| tx.remove(MEMO));
    flip(&catalog);
    for _before_and_after_the_step in 0..2 {
        let tx = catalog.read();
        for list in [
            nodes_granting(&tx, Activity::ADMIN),
            nodes_with_creator_entry(&tx, ANN),
            nodes_not_inheriting(&tx),
            nodes_with_limits(&tx),
            nodes_limited_by(&tx, NodeId(8)),
        ] {
            assert_eq!(list.unwrap(), [PLAN]);
        }
        drop(tx);
        commit(&catalog, |tx| finish_step(tx, JOB, 0));
    }
}

#[test]
fn a_detached_tree_is_a_flaw_only_without_its_job() {
    let ((_store, catalog), tree) = (office(), NodeId(50));
    commit(&catalog, |tx| {
        tx.insert(folder(tree, NodeId::NOWHERE, ""))?;
        put_job(tx, &Job { tree: Some(tree), ..job(JobState::Staging) })
    });
    assert!(!is_in_force(&catalog.read()));
    commit(&catalog, |tx| remove_job(tx, JOB));
    assert_eq!(flawed(&catalog.read(), Flaw::Parent).unwrap(), [tree]);
}

#[test]
fn only_the_process_that_has_a_local_store_is_alive() {
    let (store, catalog) = office();
    let (earlier, catalog) = (catalog.host(), reopen(&store, catalog));
    assert!(catalog.is_alive(catalog.host()).unwrap() && !catalog.is_alive(earlier).unwrap());
}
