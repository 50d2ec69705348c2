//! When a version is made, and who may read or restore one.

use super::door::{ALTER, User, assert_fails, example_store};
use super::new_store::NewStore;
use crate::error::ErrorKind::{Denied, NotFound};
use crate::ops::history::{RestoreVersion, restore_version};

const PUMP: &str = "/specs/pump.txt";
const FIRST: &str = "/specs/pump.txt@dms/versions/1.txt";

fn store_with_two_versions() -> NewStore {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    ann.grant("/specs", "user:cay=ReadFile");
    bob.overwrite(PUMP, "two").unwrap();
    store
}

#[test]
fn a_change_in_place_by_somebody_else_keeps_the_old_content() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    bob.write_and_close(bob.open(PUMP, ALTER).unwrap(), "O").unwrap();
    assert_eq!([ann.read(FIRST).unwrap(), ann.read(PUMP).unwrap()], ["one", "One"]);
    assert_eq!(ann.authors(PUMP), ["ann", "bob"]);
}

#[test]
fn opening_for_writing_and_changing_nothing_makes_no_version() {
    let store = store_with_two_versions();
    let ann = User::named(&store, "ann");
    assert_eq!(ann.read_and_close(ann.open(PUMP, ALTER).unwrap()).unwrap(), "two");
    assert_eq!(ann.authors(PUMP), ["ann", "bob"]);
}

#[test]
fn an_old_version_is_for_writers_to_read_and_for_nobody_to_change() {
    let store = store_with_two_versions();
    let [ann, bob, cay] = User::all(&store);
    assert_eq!(cay.read(PUMP).unwrap(), "two");
    assert_fails(cay.read(FIRST), Denied);
    assert_fails(ann.overwrite(FIRST, "forged"), Denied);
    assert_fails(ann.delete(FIRST), Denied);
    assert_eq!(bob.read(FIRST).unwrap(), "one");
}

#[test]
fn restoring_needs_write_and_adds_a_version() {
    let store = store_with_two_versions();
    let [ann, bob, cay] = User::all(&store);
    let restore =
        |user: &User<'_>, number| restore_version(user.dms, &user.caller, RestoreVersion { path: PUMP.into(), number });
    assert_fails(restore(&cay, 1), Denied);
    assert_fails(restore(&bob, 7), NotFound);
    assert_eq!(restore(&bob, 1).unwrap().number, 3);
    assert_eq!(ann.read(PUMP).unwrap(), "one");
    assert_eq!(ann.read("/specs/pump.txt@dms/versions/2.txt").unwrap(), "two");
}
