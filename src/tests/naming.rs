//! Making, renaming, moving and deleting names.

use super::door::{User, assert_fails, example_store};
use crate::error::ErrorKind::{Denied, Exists, Invalid, NameTooLong, NotEmpty, NotFound};

#[test]
fn creating_needs_create_doc_and_a_free_name() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.grant("/specs", "user:bob=Write");
    assert_fails(bob.make_folder("/specs/new"), Denied);
    ann.grant("/specs", "user:bob=CreateDoc");
    bob.make_folder("/specs/new").unwrap();
    assert_fails(bob.make_folder("/specs/new"), Exists);
    assert_fails(bob.make_folder(&format!("/specs/{}", "n".repeat(256))), NameTooLong);
}

#[test]
fn the_name_of_a_hidden_document_cannot_be_taken() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.grant("/specs", "user:bob=CreateDoc");
    ann.create("/specs/pay.txt", "secret").unwrap();
    ann.grant("/specs/pay.txt", "user:bob=NoAuth");
    bob.create("/specs/own.txt", "bob's").unwrap();
    assert_fails(bob.delete("/specs/pay.txt"), NotFound);
    assert_fails(bob.create("/specs/pay.txt", "bob's"), Denied);
    assert_fails(bob.rename("/specs/own.txt", "/specs/pay.txt"), Denied);
    bob.rename("/specs/own.txt", "/specs/free.txt").unwrap();
    assert_eq!(ann.read("/specs/pay.txt").unwrap(), "secret");
}

#[test]
fn renaming_needs_rename_and_moving_needs_admin() {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.make_folder("/specs/pumps").unwrap();
    ann.grant("/specs", "user:bob=ReadFile");
    assert_fails(bob.rename("/specs/pumps", "/specs/valves"), Denied);
    ann.grant("/specs", "user:bob=Rename");
    bob.rename("/specs/pumps", "/specs/valves").unwrap();
    assert_fails(bob.rename("/specs/valves", "/public/valves"), Denied);
    ann.rename("/specs/valves", "/public/valves").unwrap();
    assert_fails(ann.locate("/specs/valves"), NotFound);
}

#[test]
fn a_folder_cannot_move_into_itself_or_go_with_something_in_it() {
    let store = example_store();
    let ann = User::named(&store, "ann");
    ann.make_folder("/specs/outer").unwrap();
    ann.make_folder("/specs/outer/inner").unwrap();
    assert_fails(ann.rename("/specs/outer", "/specs/outer/inner/outer"), Invalid);
    assert_fails(ann.delete("/specs/outer"), NotEmpty);
    ann.delete("/specs/outer/inner").unwrap();
    ann.delete("/specs/outer").unwrap();
}
