//! Who sees, restores and purges what has been deleted.

use super::door::{User, assert_fails, example_store};
use super::new_store::NewStore;
use crate::error::ErrorKind::{Denied, Exists, NotFound};
use crate::ops::trash::{TrashKey, purge_trashed};

const PUMP: &str = "/specs/old/pump.txt";

/// The document and then its folder have been deleted. cay could see the folder alone.
fn store_with_trash() -> NewStore {
    let store = example_store();
    let [ann, bob, _] = User::all(&store);
    ann.make_folder("/specs/old").unwrap();
    ann.create(PUMP, "one").unwrap();
    ann.grant("/specs", "user:bob=Write");
    ann.grant("/specs", "user:cay=Admin");
    ann.grant(PUMP, "user:cay=NoAuth");
    bob.overwrite(PUMP, "two").unwrap();
    ann.delete(PUMP).unwrap();
    ann.delete("/specs/old").unwrap();
    store
}

#[test]
fn a_document_comes_back_with_its_folder_its_versions_and_its_acl() {
    let store = store_with_trash();
    let [ann, bob, cay] = User::all(&store);
    assert_fails(bob.restore(PUMP), Denied);
    assert_eq!(ann.restore(PUMP).unwrap().objects, 2);
    assert_eq!(ann.read(PUMP).unwrap(), "two");
    assert_eq!(ann.authors(PUMP), ["ann", "bob"]);
    assert_fails(cay.read(PUMP), NotFound);
}

#[test]
fn what_was_hidden_is_neither_listed_nor_restored_nor_counted() {
    let store = store_with_trash();
    let [ann, _, cay] = User::all(&store);
    assert_eq!(cay.trash(), ["/specs/old"]);
    assert_fails(cay.restore(PUMP), NotFound);
    let restored = cay.restore("/specs/old").unwrap();
    assert_eq!((restored.objects, restored.left), (1, 0));
    assert_eq!(ann.trash(), [PUMP]);
}

#[test]
fn a_restore_replaces_nothing() {
    let store = store_with_trash();
    let [ann, _, cay] = User::all(&store);
    cay.create("/specs/old", "cay's").unwrap();
    assert_fails(ann.restore(PUMP), Exists);
    assert_eq!(ann.trash(), [PUMP, "/specs/old"]);
    cay.rename("/specs/old", "/specs/new").unwrap();
    ann.restore(PUMP).unwrap();
}

#[test]
fn purging_needs_admin_on_all_that_a_folder_held() {
    let store = store_with_trash();
    let [ann, bob, cay] = User::all(&store);
    let purge = |user: &User<'_>| purge_trashed(user.dms, &user.caller, TrashKey::Path("/specs/old".into()));
    assert_fails(purge(&bob), Denied);
    assert_fails(purge(&cay), Denied);
    assert_eq!(purge(&ann).unwrap(), 2);
    assert_fails(ann.restore(PUMP), NotFound);
}
