//! Killed or cancelled at any step, a long command has done all or nothing.

use std::sync::Arc;

use super::commands::{Command, contents};
use super::stepping::step_through;
use crate::policy::Progress;

fn is_all_or_nothing(command: Command) {
    let template = command.store();
    let (store, mut killed) = (template.as_if_killed(), Vec::new());
    let (nothing, user) = (contents(&store), command.user(&store));
    step_through(store.dms(), || command.run(&user), |_| killed.push(contents(&store.as_if_killed()))).unwrap();
    let all = contents(&store);
    assert_ne!(all, nothing);

    let undecided = killed.iter().take_while(|left| **left == nothing).count();
    assert!((2..killed.len()).contains(&undecided), "{undecided} of {} kills left nothing", killed.len());
    for (step, left) in killed.iter().enumerate().skip(undecided) {
        assert_eq!(*left, all, "killed after commit {step}");
    }

    let mut stopped = 0;
    for last in 0..=undecided {
        let (store, progress) = (template.as_if_killed(), Arc::new(Progress::default()));
        let mut user = command.user(&store);
        user.caller.progress = Some(Arc::clone(&progress));
        let cancel = |step| {
            if step == last {
                progress.cancel()
            }
        };
        let outcome = step_through(store.dms(), || command.run(&user), cancel);
        assert_eq!(&contents(&store), if outcome.is_ok() { &all } else { &nothing }, "cancelled after commit {last}");
        assert!(outcome.is_ok() || last < undecided, "{outcome:?} after the decision");
        stopped += usize::from(outcome.is_err());
    }
    // Only the commit that decides may follow without another look at the caller.
    assert!(stopped + 1 >= undecided, "{stopped} of {undecided} cancellations stopped it");
}

#[test]
fn trash_restore() {
    is_all_or_nothing(Command::Restore);
}

#[test]
fn acl_unset() {
    is_all_or_nothing(Command::Unset);
}

#[test]
fn acl_apply() {
    is_all_or_nothing(Command::Apply);
}

#[test]
fn directory_import() {
    is_all_or_nothing(Command::ImportStaff);
}

#[test]
fn copy() {
    is_all_or_nothing(Command::Copy);
}

#[test]
fn import() {
    is_all_or_nothing(Command::Import);
}
