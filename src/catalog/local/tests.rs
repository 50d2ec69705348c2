//! What the journal, the backlog and the database together promise. Dropping a catalog without a checkpoint is a crash.

use std::fs;

use jiff::Timestamp;
use proptest::prelude::*;
use tempfile::TempDir;

use crate::catalog::inventory::node_count;
use crate::catalog::settings::{put_setting, setting};
use crate::catalog::*;

const MOST_ID: i64 = 5;
const MADE: Stamp = Stamp { by: Actor(-1), at: Timestamp::UNIX_EPOCH };

fn journal_length(catalog: &Catalog) -> u64 {
    catalog.backend.local().unwrap().journal_length()
}

fn new_store() -> (TempDir, Catalog) {
    let store = tempfile::tempdir().unwrap();
    Catalog::create(store.path()).unwrap();
    let catalog = Catalog::open(store.path()).unwrap();
    (store, catalog)
}

fn reopen(store: &TempDir, catalog: Catalog) -> Catalog {
    drop(catalog);
    Catalog::open(store.path()).unwrap()
}

/// Gives a node a mode, or with `None` removes it.
fn put(tx: &WriteTx<'_>, id: i64, mode: Option<u32>) {
    let id = NodeId(id);
    let new = Node::new(id, NodeId::NOWHERE, id.0.to_string().as_str().into(), Body::Folder, MADE);
    match (tx.find_node(id).unwrap(), mode) {
        (None, None) => {}
        (None, Some(mode)) => drop(tx.insert(Node { mode, ..new }).unwrap()),
        (Some(_), Some(mode)) => drop(tx.update(id, |node| node.mode = mode).unwrap()),
        (Some(_), None) => tx.remove(id).unwrap(),
    }
}

/// One commit of two statements: a deferred one, and one that the database runs at once.
fn commit_round(catalog: &Catalog, round: u32) {
    let tx = catalog.write().unwrap();
    put(&tx, 1, Some(round));
    put_setting(&tx, "round", &round.to_string()).unwrap();
    tx.commit(MADE).unwrap();
}

/// The last round that the catalog has, which must be whole.
fn round(catalog: &Catalog) -> u32 {
    let tx = catalog.read();
    let round = setting(&tx, "round").unwrap().map_or(0, |round| round.parse().unwrap());
    assert_eq!(tx.find_node(NodeId(1)).unwrap().map_or(0, |node| node.mode), round);
    round
}

/// A crashed store of three rounds, its journal, and where each round ends in it.
fn crashed_store() -> (TempDir, Vec<u8>, Vec<usize>) {
    let (store, catalog) = new_store();
    let end_of = |round| {
        commit_round(&catalog, round);
        journal_length(&catalog) as usize
    };
    let ends = (1..=3).map(end_of).collect();
    drop(catalog);
    let journal = fs::read(store.path().join(JOURNAL_FILE)).unwrap();
    (store, journal, ends)
}

fn open_with(store: &TempDir, journal: &[u8]) -> Result<Catalog> {
    fs::write(store.path().join(JOURNAL_FILE), journal).unwrap();
    Catalog::open(store.path())
}

#[test]
fn a_transaction_too_long_for_a_savepoint_is_still_all_or_nothing() {
    let (store, catalog) = new_store();
    let long = |number: u32| {
        let tx = catalog.write().unwrap();
        put(&tx, 1, Some(number));
        for _ in 0..=super::savepoint::MOST_STATEMENTS {
            put_setting(&tx, "round", &number.to_string()).unwrap();
        }
        tx
    };
    commit_round(&catalog, 1);
    drop(long(2));
    assert_eq!(round(&catalog), 1);
    long(3).commit(MADE).unwrap();
    drop(long(4));
    catalog.checkpoint().unwrap();
    assert_eq!(round(&catalog), 3);
    drop(long(5));
    catalog.checkpoint().unwrap();
    assert_eq!(round(&reopen(&store, catalog)), 3);
}

#[test]
fn a_torn_commit_is_dropped_whole_and_the_next_takes_its_place() {
    let (store, journal, ends) = crashed_store();
    for length in ends.iter().flat_map(|end| [end - 1, *end, end + 3, end + 9]).filter(|at| *at <= journal.len()) {
        let catalog = open_with(&store, &journal[..length]).unwrap();
        assert_eq!(round(&catalog) as usize, ends.iter().filter(|end| **end <= length).count(), "cut at {length}");
        commit_round(&catalog, 9);
        assert_eq!(round(&reopen(&store, catalog)), 9);
    }
}

#[test]
fn a_journal_that_the_database_has_is_not_run_again() {
    let (store, journal, ends) = crashed_store();
    Catalog::open(store.path()).unwrap().checkpoint().unwrap();
    let catalog = open_with(&store, &journal[..ends[0]]).unwrap();
    assert_eq!((round(&catalog), journal_length(&catalog)), (3, 0));
}

/// A store with the same database, as `cp -a` makes it.
fn copy_of(store: &TempDir) -> TempDir {
    let copy = tempfile::tempdir().unwrap();
    fs::copy(store.path().join(DATABASE_FILE), copy.path().join(DATABASE_FILE)).unwrap();
    copy
}

#[test]
fn the_journal_of_another_store_is_not_run() {
    let ((store, own, _), (_, foreign, _)) = (crashed_store(), crashed_store());
    assert_eq!(round(&open_with(&store, &foreign).unwrap()), 0);
    let catalog = open_with(&store, &own).unwrap();
    assert_eq!(round(&catalog), 3);
    catalog.sync().unwrap();
    drop(catalog);
    assert!(matches!(open_with(&store, &foreign), Err(Error::LostCommits)));
}

#[test]
fn a_commit_that_was_given_up_does_not_pass_when_its_number_is_due_again() {
    let (store, earlier, ends) = crashed_store();
    commit_round(&open_with(&store, &earlier[..ends[0]]).unwrap(), 9);
    let later = fs::read(store.path().join(JOURNAL_FILE)).unwrap();
    let catalog = open_with(&store, &[&later, &earlier[ends[1]..]].concat()).unwrap();
    assert_eq!(round(&catalog), 9);
    catalog.checkpoint().unwrap();
    drop(catalog);
    assert_eq!(round(&open_with(&store, &earlier).unwrap()), 9);
    assert_eq!(round(&open_with(&store, &earlier[ends[1]..]).unwrap()), 9);
}

#[test]
fn the_journal_of_a_copy_that_has_gone_its_own_way_is_not_run() {
    let (store, journal, ends) = crashed_store();
    let copy = copy_of(&store);
    let catalog = Catalog::open(copy.path()).unwrap();
    commit_round(&catalog, 7);
    catalog.checkpoint().unwrap();
    commit_round(&catalog, 8);
    drop(catalog);
    let foreign = fs::read(copy.path().join(JOURNAL_FILE)).unwrap();
    open_with(&store, &journal[..ends[0]]).unwrap().checkpoint().unwrap();
    assert_eq!(round(&open_with(&store, &foreign).unwrap()), 1);
    assert_eq!(round(&Catalog::open(copy.path()).unwrap()), 8);
}

#[test]
fn a_journal_that_went_on_after_a_checkpoint_that_seemed_to_fail_loses_nothing() {
    let (store, journal, ends) = crashed_store();
    open_with(&store, &journal[..ends[1]]).unwrap().checkpoint().unwrap();
    let catalog = open_with(&store, &journal).unwrap();
    assert_eq!(round(&catalog), 3);
    commit_round(&catalog, 4);
    assert_eq!(round(&reopen(&store, catalog)), 4);
}

#[test]
fn a_journal_with_a_commit_missing_is_damage() {
    let (store, journal, ends) = crashed_store();
    let gapped = [&journal[..ends[0]], &journal[ends[1]..]].concat();
    assert!(matches!(open_with(&store, &gapped), Err(Error::LostCommits)));
    assert_eq!(fs::read(store.path().join(JOURNAL_FILE)).unwrap(), gapped);
    Catalog::give_up_lost_commits(store.path(), |_, _| Ok(())).unwrap();
    assert_eq!(round(&Catalog::open(store.path()).unwrap()), 1);
}

#[test]
fn any_changed_byte_of_a_synced_commit_is_damage_and_of_a_later_one_is_not() {
    let (store, catalog) = new_store();
    (1..=2).for_each(|round| commit_round(&catalog, round));
    catalog.sync().unwrap();
    let synced = journal_length(&catalog) as usize;
    commit_round(&catalog, 3);
    drop(catalog);
    let journal = fs::read(store.path().join(JOURNAL_FILE)).unwrap();
    for at in (0..synced).chain([synced, journal.len() - 1]) {
        let mut garbled = journal.clone();
        garbled[at] ^= 0x10;
        match open_with(&store, &garbled) {
            Ok(catalog) => assert_eq!((at >= synced, round(&catalog)), (true, 2), "byte {at}"),
            Err(error) => assert!(at < synced && matches!(error, Error::LostCommits), "byte {at}: {error}"),
        }
    }
    assert!(matches!(open_with(&store, &[]), Err(Error::LostCommits)));
}

#[test]
fn a_database_that_has_lost_a_checkpoint_is_damage() {
    let (store, catalog) = new_store();
    let database = store.path().join(DATABASE_FILE);
    let older = fs::read(&database).unwrap();
    commit_round(&catalog, 1);
    catalog.checkpoint().unwrap();
    drop(catalog);
    fs::write(&database, older).unwrap();
    assert!(matches!(Catalog::open(store.path()), Err(Error::LostCommits)));
}

#[test]
fn a_garbled_watermark_promises_nothing_and_is_written_anew() {
    let (store, catalog) = new_store();
    commit_round(&catalog, 1);
    drop(catalog);
    fs::write(store.path().join("catalog.mark"), [0x7f; 40]).unwrap();
    Catalog::open(store.path()).unwrap().sync().unwrap();
    assert!(matches!(open_with(&store, &[]), Err(Error::LostCommits)));
}

fn fail_next_commit(catalog: &Catalog) {
    let fails_at_commit =
        "CREATE TABLE trap (id INTEGER PRIMARY KEY, next REFERENCES trap DEFERRABLE INITIALLY DEFERRED);
                           INSERT INTO trap VALUES (1, 2)";
    catalog.backend.local().unwrap().database.lock().connection().execute_batch(fails_at_commit).unwrap();
}

#[test]
fn a_failed_checkpoint_loses_nothing() {
    let (store, catalog) = new_store();
    commit_round(&catalog, 1);
    fail_next_commit(&catalog);
    assert!(catalog.checkpoint().is_err());
    assert_eq!(round(&catalog), 1);
    commit_round(&catalog, 2);
    catalog.checkpoint().unwrap();
    assert_eq!(journal_length(&catalog), 0);
    assert_eq!(round(&reopen(&store, catalog)), 2);
}

#[test]
fn frozen_files_stay_the_catalog_of_their_moment() {
    let ((_store, catalog), copy) = (new_store(), tempfile::tempdir().unwrap());
    commit_round(&catalog, 1);
    catalog.checkpoint().unwrap();
    commit_round(&catalog, 2);
    let frozen = catalog.freeze().unwrap();
    commit_round(&catalog, 3);
    drop(catalog.snapshot(|| true).unwrap());
    catalog.checkpoint().unwrap();
    for (name, (file, length)) in CATALOG_FILES.iter().zip(&frozen.files) {
        let mut bytes = vec![0; *length as usize];
        std::os::unix::fs::FileExt::read_exact_at(&**file, &mut bytes, 0).unwrap();
        fs::write(copy.path().join(name), bytes).unwrap();
    }
    assert_eq!(round(&Catalog::open(copy.path()).unwrap()), 2);
    drop(frozen);
    catalog.checkpoint().unwrap();
    assert_eq!(journal_length(&catalog), 0);
}

/// The files as they are now, as a crash would leave them.
fn files_of(store: &TempDir) -> [Vec<u8>; 3] {
    CATALOG_FILES.map(|name| fs::read(store.path().join(name)).unwrap())
}

fn open_files(files: [&[u8]; 3]) -> (TempDir, Catalog) {
    let store = tempfile::tempdir().unwrap();
    CATALOG_FILES.iter().zip(files).for_each(|(name, bytes)| fs::write(store.path().join(name), bytes).unwrap());
    let catalog = Catalog::open(store.path()).unwrap();
    (store, catalog)
}

#[test]
fn a_power_cut_may_keep_any_part_of_the_journal_and_of_the_unsynced_database() {
    let (store, catalog) = new_store();
    let mut states = vec![files_of(&store)];
    for number in 1..=3 {
        commit_round(&catalog, number);
        drop(catalog.snapshot(|| true).unwrap());
        states.push(files_of(&store));
    }
    for (in_database, [database, wal, _]) in (0..).zip(&states) {
        for (in_journal, [_, _, journal]) in (0..).zip(&states) {
            let (copy, catalog) = open_files([database, wal, journal]);
            assert_eq!(round(&catalog), u32::max(in_database, in_journal));
            commit_round(&catalog, 9);
            assert_eq!(round(&reopen(&copy, catalog)), 9);
        }
    }
}

#[test]
fn a_journal_is_kept_until_the_database_that_has_it_all_is_synced() {
    let (store, catalog) = new_store();
    commit_round(&catalog, 1);
    drop(catalog.snapshot(|| true).unwrap());
    let [database, wal, journal] = files_of(&store);
    let (_copy, catalog) = open_files([&database, &wal, &journal]);
    assert_eq!(journal_length(&catalog), journal.len() as u64);
    catalog.checkpoint().unwrap();
    assert_eq!(journal_length(&catalog), 0);
}

#[test]
fn the_log_of_the_database_starts_over_after_a_checkpoint() {
    let (store, catalog) = new_store();
    let length_after = |number| {
        commit_round(&catalog, number);
        catalog.checkpoint().unwrap();
        assert_eq!(round(&catalog), number);
        files_of(&store)[1].len()
    };
    let lengths: Vec<usize> = (1..=6).map(length_after).collect();
    assert_eq!(lengths[1], lengths[5]);
}

#[test]
fn a_snapshot_is_a_locked_read_while_the_database_cannot_commit() {
    let (_store, catalog) = new_store();
    commit_round(&catalog, 1);
    fail_next_commit(&catalog);
    let snapshot = catalog.snapshot(|| true).unwrap();
    assert!(catalog.backend.lock.is_locked());
    assert_eq!(snapshot.node(NodeId(1)).unwrap().mode, 1);
}

#[derive(Clone, Debug)]
enum Step {
    Change { puts: Vec<(i64, Option<u32>)>, queries: bool, commits: bool },
    CatchUp,
    Snapshot,
    Checkpoint,
    Crash,
}

fn step() -> impl Strategy<Value = Step> {
    let puts = prop::collection::vec((1..=MOST_ID, prop::option::of(0..100_u32)), 1..4);
    let change = (puts, any::<bool>(), prop::bool::weighted(0.7));
    prop_oneof![
        20 => change.prop_map(|(puts, queries, commits)| Step::Change { puts, queries, commits }),
        2 => Just(Step::CatchUp),
        1 => Just(Step::Checkpoint),
        2 => Just(Step::Snapshot),
        1 => Just(Step::Crash),
    ]
}

fn modes(catalog: &Catalog) -> Vec<Option<u32>> {
    (1..=MOST_ID).map(|id| catalog.read().find_node(NodeId(id)).unwrap().map(|node| node.mode)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(16))]

    #[test]
    fn the_catalog_holds_what_was_committed_and_nothing_else(steps in prop::collection::vec(step(), 1..40)) {
        let (store, mut catalog) = new_store();
        let mut committed = vec![None; MOST_ID as usize];
        for step in steps {
            match step {
                Step::Change { puts, queries, commits } => {
                    let (tx, mut expected) = (catalog.write().unwrap(), committed.clone());
                    for (id, mode) in puts {
                        put(&tx, id, mode);
                        expected[id as usize - 1] = mode;
                    }
                    if queries {
                        prop_assert_eq!(node_count(&tx).unwrap() as usize, expected.iter().flatten().count());
                    }
                    if commits {
                        tx.commit(MADE).unwrap();
                        committed = expected;
                    }
                }
                Step::CatchUp => {
                    catalog.catch_up().unwrap();
                    prop_assert_eq!(&modes(&catalog), &committed);
                    catalog.backend.cache.lock().clear();
                    prop_assert_eq!(&modes(&catalog), &committed);
                }
                Step::Checkpoint => catalog.checkpoint().unwrap(),
                Step::Snapshot => {
                    let count = node_count(&catalog.snapshot(|| true).unwrap()).unwrap();
                    prop_assert_eq!(count as usize, committed.iter().flatten().count());
                }
                Step::Crash => catalog = reopen(&store, catalog),
            }
        }
        prop_assert_eq!(&modes(&catalog), &committed);
        prop_assert_eq!(modes(&reopen(&store, catalog)), committed);
    }

    #[test]
    fn random_bytes_in_the_journal_end_it_and_are_never_run(
        at: prop::sample::Index,
        noise in prop::collection::vec(any::<u8>(), 1..200),
    ) {
        let (store, journal, ends) = crashed_store();
        let garbled = [&journal[..at.index(journal.len() + 1)], &noise].concat();
        let whole = ends.iter().filter(|end| garbled.starts_with(&journal[..**end])).count();
        prop_assert_eq!(round(&open_with(&store, &garbled).unwrap()) as usize, whole);
    }
}
