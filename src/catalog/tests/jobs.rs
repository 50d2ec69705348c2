//! Staged values come into force at once, and are then written step by step.

use super::fixture::*;
use crate::acl::{Acl, Activity, Cause, HolderId, Limit};
use crate::catalog::cache::Cache;
use crate::catalog::*;

const JOB: JobId = JobId(70);
const CAY: HolderId = HolderId(71);

fn job(state: JobState) -> Job {
    Job { id: JOB, host: 1, by: MADE.by, uid: 0, state, tree: None, details: b"details".into() }
}

/// Bars bob from both documents, lets ann and bob swap their names, uids and place on the staff, and adds cay.
fn stage(catalog: &Catalog) {
    commit(catalog, |tx| {
        tx.put_job(&job(JobState::Staging))?;
        let ann = Staged::Holder(holder(ANN, "user:bob", Some(2)), vec![]);
        tx.add_step(JOB, 0, b"first", &[Staged::Acl(PLAN, denying(BOB)), ann])?;
        let bob = Staged::Holder(holder(BOB, "user:ann", Some(1)), vec![STAFF]);
        let cay = Staged::Holder(holder(CAY, "user:cay", Some(3)), vec![STAFF]);
        tx.add_step(JOB, 1, b"second", &[Staged::Acl(MEMO, denying(BOB)), bob, cay])
    });
}

fn flip(catalog: &Catalog) {
    commit(catalog, |tx| tx.put_job(&job(JobState::Committed)));
}

/// Fails unless all answers agree.
fn is_in_force(tx: &ReadTx<'_>) -> bool {
    let answers = [
        tx.node(PLAN).unwrap().acl == denying(BOB),
        tx.child(NodeId::ROOT, &"memo".into()).unwrap().unwrap().acl == denying(BOB),
        tx.listing(NodeId::ROOT).unwrap().particular == 2,
        tx.restricted_documents(NodeId::ROOT).unwrap().len() == 2,
        tx.nodes_naming(BOB).unwrap().len() == 2,
        tx.namesakes_naming(BOB, &"memo".into()).unwrap() == [MEMO],
        tx.nodes_with_entries().unwrap().len() == 2,
        tx.holders_with_no_auth(MADE.at).unwrap() == [BOB],
        tx.holder(ANN).unwrap().uid == Some(2),
        tx.find_holder(&"user:ann".parse().unwrap()).unwrap().unwrap().id == BOB,
        tx.user_with_uid(1).unwrap() == Some(BOB),
        tx.user_with_uid(3).unwrap() == Some(CAY),
        tx.subject(BOB).unwrap().is_in(STAFF),
        tx.containers(ANN).unwrap().is_empty(),
        tx.memberships().unwrap().len() == 2,
    ];
    assert!(answers.iter().all(|answer| *answer == answers[0]), "{answers:?}");
    assert!(Flaw::ALL.into_iter().all(|flaw| tx.flawed(flaw).unwrap().is_empty()));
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
        assert_eq!(catalog.read().jobs().unwrap(), [job(JobState::Committed)]);
        assert_eq!(catalog.read().first_step(JOB).unwrap(), Some((number, body.into())));
        commit(&catalog, |tx| tx.finish_step(JOB, number));
        assert!(is_in_force(&catalog.read()));
    }
    commit(&catalog, |tx| tx.remove_job(JOB));
    assert!(is_in_force(&reopen(&store, catalog).read()));
}

#[test]
fn a_flip_or_a_step_that_is_dropped_has_not_happened() {
    let (_store, catalog) = office();
    stage(&catalog);
    let tx = catalog.write().unwrap();
    tx.put_job(&job(JobState::Committed)).unwrap();
    assert!(is_in_force(&tx));
    drop(tx);
    assert!(!is_in_force(&catalog.read()));
    flip(&catalog);
    let tx = catalog.write().unwrap();
    (0..2).for_each(|number| tx.finish_step(JOB, number).unwrap());
    tx.remove_job(JOB).unwrap();
    tx.node(NodeId::ROOT).unwrap();
    drop(tx);
    assert!(is_in_force(&catalog.read()));
}

#[test]
fn an_abandoned_job_leaves_nothing() {
    let (_store, catalog) = office();
    stage(&catalog);
    assert!(catalog.write().unwrap().finish_step(JOB, 0).is_err());
    assert!(catalog.write().unwrap().remove_job(JOB).is_err());
    commit(&catalog, |tx| {
        tx.put_job(&job(JobState::Abandoned))?;
        (0..2).try_for_each(|number| tx.drop_step(JOB, number))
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
    let changes = commit(&catalog, |tx| tx.finish_step(JOB, 0).map(|()| tx.changes()));
    let (before, after) = (document(PLAN, "plan"), Node { acl: denying(BOB), ..document(PLAN, "plan") });
    assert_eq!(changes, [NodeChange { before: Some(before.into()), after: Some(after.into()) }]);

    let records = catalog.read().changes_after(1, 9).unwrap();
    assert_eq!(records[0].changes, [Change::Staged(JOB)]);
    let (before, after) = (Some(holder(ANN, "user:ann", Some(1))), holder(ANN, "user:bob", Some(2)));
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
        tx.put_holders(&[holder(ANN, "user:zoe", Some(2))])?;
        tx.remove_membership(STAFF, CAY)
    });
    commit(&catalog, |tx| (0..2).try_for_each(|number| tx.finish_step(JOB, number)));
    let catalog = reopen(&store, catalog);
    let tx = catalog.read();
    assert_eq!(*tx.node(PLAN).unwrap(), Node { mode: 1, acl: denying(BOB), ..document(PLAN, "plan") });
    assert_eq!(tx.node(MEMO).unwrap().acl, Acl::default());
    assert_eq!(tx.holder(ANN).unwrap().name.name, "zoe");
    assert_eq!(tx.memberships().unwrap(), [(STAFF, BOB)]);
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
    commit(&catalog, |tx| tx.add_step(JOB, 0, b"", &[Staged::Acl(PLAN, acl.clone()), Staged::Acl(MEMO, acl)]));
    commit(&catalog, |tx| tx.remove(MEMO));
    flip(&catalog);
    for _before_and_after_the_step in 0..2 {
        let tx = catalog.read();
        for list in [
            tx.nodes_granting(Activity::ADMIN),
            tx.nodes_with_creator_entry(ANN),
            tx.nodes_not_inheriting(),
            tx.nodes_with_limits(),
            tx.nodes_limited_by(NodeId(8)),
        ] {
            assert_eq!(list.unwrap(), [PLAN]);
        }
        drop(tx);
        commit(&catalog, |tx| tx.finish_step(JOB, 0));
    }
}

#[test]
fn a_detached_tree_is_a_flaw_only_without_its_job() {
    let ((_store, catalog), tree) = (office(), NodeId(50));
    commit(&catalog, |tx| {
        tx.insert(folder(tree, NodeId::NOWHERE, ""))?;
        tx.put_job(&Job { tree: Some(tree), ..job(JobState::Staging) })
    });
    assert!(!is_in_force(&catalog.read()));
    commit(&catalog, |tx| tx.remove_job(JOB));
    assert_eq!(catalog.read().flawed(Flaw::Parent).unwrap(), [tree]);
}

#[test]
fn only_the_process_that_has_a_local_store_is_alive() {
    let (store, catalog) = office();
    let (earlier, catalog) = (catalog.host(), reopen(&store, catalog));
    assert!(catalog.is_alive(catalog.host()).unwrap() && !catalog.is_alive(earlier).unwrap());
}
