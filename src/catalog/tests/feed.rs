//! The feed has every commit, with what it replaced.

use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use proptest::prelude::*;

use super::fixture::*;
use crate::acl::*;
use crate::catalog::activities::{delete_activity, insert_activity};
use crate::catalog::audit::log;
use crate::catalog::cache::Cache;
use crate::catalog::change::ChangeRecord;
use crate::catalog::codec::{decode, encode};
use crate::catalog::copying::copy_into;
use crate::catalog::feed::{changes_after, remove_changes_before};
use crate::catalog::holders::{put_holders, remove_membership};
use crate::catalog::metadata::put_metadata;
use crate::catalog::settings::{put_setting, put_side_pattern};
use crate::catalog::statement::nanoseconds;
use crate::catalog::versions::put_earlier_version;
use crate::catalog::{Role, *};

fn node_change(before: Option<Node>, after: Option<Node>) -> Change {
    Change::Node(NodeChange { before: before.map(Arc::new), after: after.map(Arc::new) })
}

fn numbers(catalog: &Catalog, cursor: i64) -> Result<Vec<i64>> {
    Ok(changes_after(&catalog.read(), cursor, 100)?.iter().map(|record| record.number).collect())
}

fn approve() -> Definition {
    let (activity, includes) = (Activity::from_number(15).unwrap(), Activity::READ.into());
    let (scope, guards) = (Some(Scope::Folder), Some("state".to_owned()));
    Definition { activity, name: "Approve".to_owned(), includes, included_in: Activity::ADMIN.into(), scope, guards }
}

#[test]
fn the_feed_is_read_from_a_cursor_after_a_crash_and_keeps_what_was_replaced() {
    let (store, catalog) = office();
    commit(&catalog, |tx| {
        put_metadata(tx, PLAN, b"state", Some(b"draft"))?;
        put_earlier_version(tx, PLAN, &version(1))?;
        tx.update(PLAN, |node| node.body = Body::File(version(2)))?;
        insert_activity(tx, &approve())?;
        put_side_pattern(tx, "*.tmp", Some("any"))?;
        put_setting(tx, "keep", "1")
    });
    let (cursor, plan) = (catalog.read().newest_change().unwrap(), catalog.read().node(PLAN).unwrap());
    let (old, new) = (example_holder(BOB, "user:bob", Some(2)), example_holder(BOB, "user:rob", Some(2)));
    commit(&catalog, |tx| {
        tx.update(MEMO, |node| node.mode = 1)?;
        tx.update(MEMO, |node| node.uid = 1)?;
        tx.remove(PLAN)?;
        put_holders(tx, std::slice::from_ref(&new))?;
        remove_membership(tx, STAFF, ANN)?;
        delete_activity(tx, approve().activity)?;
        put_side_pattern(tx, "*.tmp", None)?;
        put_setting(tx, "keep", "2")
    });
    let changes = vec![
        node_change(Some(document(MEMO, "memo")), Some(Node { mode: 1, uid: 1, ..document(MEMO, "memo") })),
        Change::Metadata { node: PLAN, key: b"state".into(), before: Some(b"draft".into()), after: None },
        Change::Version { node: PLAN, before: Some(version(1)), after: None },
        node_change(Some(Node::clone(&plan)), None),
        Change::Holder { before: Some(old), after: new },
        Change::Membership { holder: STAFF, member: ANN, is_added: false },
        Change::Activity { before: Some(approve()), after: None },
        Change::SidePattern { pattern: "*.tmp".into(), before: Some("any".into()), after: None },
        Change::Setting { key: "keep".into(), before: Some("1".into()), after: "2".into() },
    ];
    let records = changes_after(&reopen(&store, catalog).read(), cursor, 9).unwrap();
    assert_eq!(records, [ChangeRecord { number: 3, made: MADE, changes }]);
}

#[test]
fn numbers_have_no_gaps_whatever_is_dropped_only_logged_or_copied() {
    let (store, catalog) = office();
    catalog.write().unwrap().remove(PLAN).unwrap();
    commit(&catalog, |tx| {
        log(tx, audit_row());
        Ok(())
    });
    commit(&catalog, |tx| tx.remove(MEMO));
    let (catalog, (_other, copy)) = (reopen(&store, catalog), empty());
    commit(&copy, |tx| put_setting(tx, "place", "new"));
    copy_into(&catalog.read(), &copy).unwrap();
    for catalog in [catalog, copy] {
        commit(&catalog, |tx| tx.remove(PLAN));
        assert_eq!(numbers(&catalog, 0).unwrap(), [1, 2, 3]);
    }
}

#[test]
fn pruning_leaves_no_gap_and_the_newest_record_and_is_noticed() {
    let ((store, catalog), later) = (office(), MADE.at + SignedDuration::from_secs(9));
    for at in [MADE.at, later, MADE.at] {
        let tx = catalog.write().unwrap();
        tx.update(PLAN, |node| node.mode += 1).unwrap();
        tx.commit(Stamp { at, ..MADE }).unwrap();
    }
    let prune = |moment, most| commit(&catalog, |tx| remove_changes_before(tx, moment, most));
    assert_eq!([prune(later, 1), prune(later, 9), prune(Timestamp::MAX, 9)], [1, 1, 1]);
    let catalog = reopen(&store, catalog);
    commit(&catalog, |tx| tx.remove(PLAN));
    assert_eq!(numbers(&catalog, 3).unwrap(), [4, 5]);
    assert!(matches!(numbers(&catalog, 2), Err(Error::Pruned { cursor: 2, oldest: 4 })));
}

#[test]
fn another_host_follows_a_record_in_which_names_change_hands() {
    let (_store, catalog) = office();
    let mut other = Cache::default();
    other.remember_listing(NodeId::ROOT, catalog.read().listing(NodeId::ROOT).unwrap());
    commit(&catalog, |tx| {
        tx.update(PLAN, |node| node.name = "aside".into())?;
        tx.update(MEMO, |node| node.name = "plan".into())?;
        tx.update(PLAN, |node| node.name = "memo".into())
    });
    other.follow_other_host(&changes_after(&catalog.read(), 1, 1).unwrap()[0].changes);
    let children = other.listings.get(&NodeId::ROOT).unwrap().children.clone();
    assert_eq!(children, [("memo".into(), PLAN), ("plan".into(), MEMO)].into());
}

/// Every kind of change, and every field with a value of its own.
fn samples() -> Vec<Change> {
    let at = |nanoseconds| MADE.at + SignedDuration::from_nanos(nanoseconds);
    let timed = Entry { reach: Reach::Here, until: Some(at(9)), ..denying(BOB).entries[0] };
    let limits = vec![Limit::new(8, Cause::Successor, &denying(ANN))];
    let sealed = Version { comment: Some("ok".into()), checksum: Some([0xab; 32]), time: at(-4), ..version(2) };
    let full = Node {
        inode: Inode(300),
        body: Body::File(sealed),
        role: Role::Side(Some(MEMO)),
        is_provisional: true,
        uid: 11,
        gid: 12,
        accessed: at(1),
        modified: Timestamp::MIN,
        changed: at(3),
        acl: Acl { entries: vec![Entry::of_creator(ANN), timed], inherits: false, limits },
        writing: Writing::Tentative,
        checkout: Some(Stamp { by: Actor(-1), at: at(5) }),
        deleted: Some(MADE),
        ..document(PLAN, "b")
    };
    let with = |body| Node { body, ..folder(MEMO, NodeId::ROOT, "c") };
    let (source, source_id) = (Some("s".into()), Some("i".into()));
    let ann = Holder { personal: Some(MEMO), source, source_id, ..example_holder(ANN, "user:a", Some(1)) };
    vec![
        node_change(Some(document(PLAN, "a")), Some(full)),
        node_change(None, Some(with(Body::Folder))),
        node_change(Some(with(Body::Link(PLAN))), None),
        node_change(None, Some(with(Body::Symlink(b"t".into())))),
        Change::Version { node: PLAN, before: None, after: Some(version(1)) },
        Change::Metadata { node: PLAN, key: b"k".into(), before: Some(b"v".into()), after: None },
        Change::Holder { before: Some(example_holder(STAFF, "org:o", None)), after: ann },
        Change::Membership { holder: STAFF, member: ANN, is_added: true },
        Change::Activity { before: None, after: Some(approve()) },
        Change::Setting { key: "k".into(), before: None, after: "v".into() },
        Change::SidePattern { pattern: "p".into(), before: None, after: Some("w".into()) },
        Change::Staged(JobId(70)),
        Change::Repair,
    ]
}

#[test]
fn the_encoding_is_that_of_format_2() {
    let pinned = "\
        0d0001000000010112030e00000000a40300000161020401000000000000000e040001dffb060689a8dcbfb8f9d7b0a55202\
        010212030e0701026f6b01abababababababababababababababababababababababababababababababab020b0c0162d804\
        000208000180040000010a000001011200011002020101080000000002000201060101010a010e000000010000000000ed03\
        00000163020601000000000000000e06000001000000030400ed0300000163020601000000000000000e0600000000010000\
        0002017400ed0300000163020601000000000000000e0600010400010112030e0000000204016b0101760003010c02016f00\
        00000000080001610101010600010173010169040c08010500010f07417070726f766501800401010105737461746506016b\
        00017607017000010177088c0109";
    let bytes = encode(&samples(), nanoseconds(MADE.at));
    assert_eq!(String::from_iter(bytes.iter().map(|byte| format!("{byte:02x}"))), pinned);
    assert_eq!(decode(&bytes, nanoseconds(MADE.at)), Some(samples()));
}

proptest! {
    #[test]
    fn a_record_that_is_cut_short_is_refused_and_a_garbled_one_does_no_harm(at: prop::sample::Index, byte: u8) {
        let mut bytes = encode(&samples(), 0);
        let at = at.index(bytes.len());
        prop_assert_eq!(decode::<Vec<Change>>(&bytes[..at], 0), None);
        bytes[at] = byte;
        decode::<Vec<Change>>(&bytes, 0);
    }
}
