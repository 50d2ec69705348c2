//! Who may open a document, and what a handle keeps.

use super::door::{ALTER, READ, User, assert_fails, example_store};
use crate::error::ErrorKind::{Denied, Invalid, NotFound};
use crate::files::{open_file, resize};
use crate::ops::history::{ChangeCheckout, CheckoutStep, change_checkout};

const PUMP: &str = "/specs/pump.txt";

#[test]
fn reading_needs_read_file_and_a_hidden_document_is_absent_even_by_its_inode() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    assert_fails(open_file(bob.dms, &bob.caller, ann.locate(PUMP).unwrap(), READ).map(drop), NotFound);
    ann.grant("/specs", "user:bob=Read");
    assert_fails(bob.read(PUMP), Denied);
    ann.grant("/specs", "user:bob=ReadFile");
    assert_eq!(bob.read(PUMP).unwrap(), "one");
}

#[test]
fn a_refused_truncation_cuts_nothing() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=ReadFile");
    assert_fails(bob.overwrite(PUMP, "2"), Denied);
    let reading = bob.open(PUMP, READ).unwrap();
    assert_fails(resize(bob.dms, &reading, 0), Invalid);
    assert_eq!(bob.read_and_close(reading).unwrap(), "one");
    ann.grant("/specs", "user:bob=Write");
    bob.overwrite(PUMP, "2").unwrap();
    assert_eq!(ann.read(PUMP).unwrap(), "2");
}

#[test]
fn a_handle_keeps_the_rights_that_it_was_opened_with() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    let open = bob.open(PUMP, ALTER).unwrap();
    ann.grant("/specs", "user:bob=ReadFile");
    assert_fails(bob.open(PUMP, ALTER).map(drop), Denied);
    bob.write_and_close(open, "two").unwrap();
    assert_eq!(ann.read(PUMP).unwrap(), "two");
}

#[test]
fn a_check_out_stops_every_other_writer_and_no_reader() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    change_checkout(bob.dms, &bob.caller, ChangeCheckout { path: PUMP.into(), step: CheckoutStep::Begin }).unwrap();
    assert_fails(ann.overwrite(PUMP, "ann's"), Denied);
    assert_fails(User::named(&store, "root").overwrite(PUMP, "root's"), Denied);
    assert_eq!(ann.read(PUMP).unwrap(), "one");
    bob.overwrite(PUMP, "bob's").unwrap();
}
