//! Somebody changes what a long command rests on while it runs.

use super::commands::{Command, NEW, OBJECTS, TREE, contents, rights};
use super::stepping::step_through;
use crate::acl::HolderKind;
use crate::error::ErrorKind::{self, Denied, Exists, NotFound};
use crate::ops::directory::{AddHolder, add_holder};
use crate::tests::door::{User, assert_fails};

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
        let overtake = |step| {
            if step == moment {
                change(&root)
            }
        };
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

#[test]
fn a_right_that_is_taken_away_after_the_decision_is_not_given_back_by_a_later_step() {
    let (store, last) = (Command::Apply.store(), format!("{TREE}/n{}", OBJECTS - 1));
    let [ann, bob, _] = User::all(&store);
    ann.grant("/specs", "user:bob=Read here");
    ann.grant(TREE, "user:bob=Read here");
    let mut revocations = 0;
    let revoke = |_| {
        if bob.locate(&last).is_ok() {
            ann.grant(&last, "user:bob=NoAuth");
            revocations += 1;
        }
    };
    step_through(store.dms(), || Command::Apply.run(&ann), revoke).unwrap();
    assert_eq!(revocations, 1);
    assert_fails(bob.locate(&last), NotFound);
    assert_fails(User::named(&store.as_if_killed(), "bob").locate(&last), NotFound);
    bob.locate(&format!("{TREE}/n{}", OBJECTS - 2)).unwrap();
}

#[test]
fn a_name_that_is_taken_after_the_decision_costs_neither_document() {
    let (store, last) = (Command::Restore.store(), format!("{TREE}/n{}", OBJECTS - 1));
    let (ann, first) = (User::named(&store, "ann"), format!("{TREE}/n000"));
    let mut taken = None;
    let take = |_| {
        let back = [&first, &last].map(|path| ann.locate(path).is_ok());
        if taken.is_none() && back[0] != back[1] {
            let free = if back[0] { &last } else { &first };
            ann.create(free, "newer").unwrap();
            taken = Some(free);
        }
    };
    step_through(store.dms(), || Command::Restore.run(&ann), take).unwrap();
    assert_eq!(ann.read(taken.unwrap()).unwrap(), "newer");
    let paths = contents(&store).into_iter().filter(|line| line.starts_with(&format!("{TREE}/")));
    assert_eq!((paths.count(), ann.trash().len()), (OBJECTS + 1, 0));
}
