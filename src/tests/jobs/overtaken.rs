//! Somebody changes what a long command rests on while it runs.

use super::commands::{Command, NEW, OBJECTS, TREE, contents, rights};
use super::stepping::step_through;
use crate::acl::HolderKind;
use crate::error::ErrorKind::{self, Denied, Exists};
use crate::ops::directory::{AddHolder, add_holder};
use crate::tests::door::User;

/// Whichever commit before the decision the change follows, the command ends as if it had begun after the change.
fn yields_to(command: Command, change: impl Fn(&User<'_>), refusal: Option<ErrorKind>) {
    let template = command.store();
    let in_turn = template.as_if_killed();
    change(&User::named(&in_turn, "root"));
    assert_eq!(command.run(&command.user(&in_turn)).err().map(|error| error.kind), refusal);
    let expected = contents(&in_turn);

    let (trial, mut undecided) = (template.as_if_killed(), 0);
    let (before, user) = (contents(&trial), command.user(&trial));
    let count = |step| undecided += usize::from(undecided == step && contents(&trial.as_if_killed()) == before);
    step_through(trial.dms(), || command.run(&user), count).unwrap();
    assert!(undecided >= 2);

    for moment in [0, undecided - 1] {
        let store = template.as_if_killed();
        let (user, root) = (command.user(&store), User::named(&store, "root"));
        let overtake = |step| (step == moment).then(|| change(&root)).unwrap_or(());
        let outcome = step_through(store.dms(), || command.run(&user), overtake);
        assert_eq!(outcome.err().map(|error| error.kind), refusal, "{command:?} after commit {moment}");
        assert_eq!(contents(&store), expected, "{command:?} after commit {moment}");
    }
}

#[test]
fn a_caller_who_loses_the_right_is_refused() {
    for command in [Command::Restore, Command::Unset, Command::Apply, Command::Copy, Command::Import] {
        yields_to(command, |root| root.grant("/specs", "user:ann=ReadFile"), Some(Denied));
    }
}

#[test]
fn a_new_tree_does_not_take_a_name_that_has_been_taken() {
    for command in [Command::Copy, Command::Import] {
        yields_to(command, |root| root.make_folder(NEW).unwrap(), Some(Exists));
    }
}

#[test]
fn a_restore_leaves_in_the_trash_what_has_lost_its_name() {
    yields_to(Command::Restore, |root| root.make_folder(&format!("{TREE}/n100")).unwrap(), None);
}

#[test]
fn an_entry_that_is_set_meanwhile_is_kept() {
    yields_to(Command::Apply, |root| root.grant(&format!("{TREE}/n001"), "user:cay=NoAuth"), None);
}

#[test]
fn a_recursive_unset_takes_an_entry_that_is_set_meanwhile_on_one_of_its_objects() {
    yields_to(Command::Unset, |root| root.grant(&format!("{TREE}/n001"), "user:bob=Write"), None);
}

#[test]
fn a_staff_list_finds_a_user_who_is_added_meanwhile() {
    let add = |root: &User<'_>| {
        let user = AddHolder { kind: HolderKind::User, name: "n001".to_owned(), uid: Some(62001) };
        add_holder(root.dms, &root.caller, user).unwrap();
    };
    yields_to(Command::ImportStaff, add, None);
}

#[test]
fn all_rights_change_with_one_commit() {
    for (command, before, after) in [(Command::Apply, 0, OBJECTS), (Command::Unset, OBJECTS, 0)] {
        let (store, mut seen) = (command.store(), Vec::new());
        let (user, root) = (command.user(&store), User::named(&store, "root"));
        let look = |_| seen.push(rights(&root).matches("user:bob").count());
        step_through(store.dms(), || command.run(&user), look).unwrap();
        seen.dedup();
        assert_eq!(seen, [before, after]);
    }
}
