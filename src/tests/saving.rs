//! However a program saves, the document stays the same one, with its ACL and its history.

use super::door::{User, assert_fails, example_store};
use super::new_store::NewStore;
use crate::error::ErrorKind::{Denied, NotFound};

const PUMP: &str = "/specs/pump.txt";
const BACKUP: &str = "/specs/pump.txt~";
const TEMP: &str = "/specs/.goutputstream-A1B2C3";

/// bob may write the document and no more. cay may read all in the folder but the document.
fn store_with_document() -> NewStore {
    let store = example_store();
    let ann = User::named(&store, "ann");
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    ann.grant("/specs", "user:cay=ReadFile");
    ann.grant(PUMP, "user:cay=NoAuth");
    store
}

#[track_caller]
fn assert_saved_by_bob(store: &NewStore) {
    let [ann, _, cay] = User::all(store);
    assert_eq!(ann.read(PUMP).unwrap(), "two");
    assert_eq!(ann.authors(PUMP), ["ann", "bob"]);
    assert_fails(cay.read(PUMP), NotFound);
    assert_eq!(ann.trash(), [""; 0]);
}

#[test]
fn a_temp_file_is_hidden_and_becomes_the_next_version() {
    let store = store_with_document();
    let [_, bob, cay] = User::all(&store);
    bob.create(TEMP, "two").unwrap();
    assert_fails(cay.read(TEMP), NotFound);
    bob.rename(TEMP, PUMP).unwrap();
    assert_saved_by_bob(&store);
    assert_saved_by_bob(&store.as_if_killed());
}

#[test]
fn renaming_aside_and_creating_anew_is_a_save_whose_backup_is_as_hidden() {
    let store = store_with_document();
    let [_, bob, cay] = User::all(&store);
    bob.rename(PUMP, BACKUP).unwrap();
    bob.create(PUMP, "two").unwrap();
    assert_eq!(bob.read(BACKUP).unwrap(), "one");
    assert_fails(cay.read(BACKUP), NotFound);
    bob.delete(BACKUP).unwrap();
    assert_saved_by_bob(&store);
}

#[test]
fn deleting_and_creating_anew_is_a_save() {
    let store = store_with_document();
    let [ann, bob, _] = User::all(&store);
    ann.grant("/specs", "user:bob=Write,Delete,CreateDoc");
    bob.delete(PUMP).unwrap();
    bob.create(PUMP, "two").unwrap();
    assert_saved_by_bob(&store);
}

#[test]
fn renaming_aside_is_no_way_round_delete() {
    let store = store_with_document();
    let [ann, bob, _] = User::all(&store);
    assert_fails(bob.delete(PUMP), Denied);
    bob.rename(PUMP, BACKUP).unwrap();
    bob.delete(BACKUP).unwrap();
    assert_eq!(ann.read(PUMP).unwrap(), "one");
    ann.delete(PUMP).unwrap();
}

#[test]
fn a_save_whose_right_went_half_way_is_refused_and_loses_neither_text() {
    let store = store_with_document();
    let [ann, bob, _] = User::all(&store);
    bob.create(TEMP, "two").unwrap();
    ann.grant(PUMP, "user:bob=ReadFile");
    assert_fails(bob.rename(TEMP, PUMP), Denied);
    assert_eq!([ann.read(PUMP).unwrap(), bob.read(TEMP).unwrap()], ["one", "two"]);
    ann.grant(PUMP, "user:bob=Write");
    bob.rename(TEMP, PUMP).unwrap();
    assert_saved_by_bob(&store);
}
