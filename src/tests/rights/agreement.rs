//! `explain`, `can`, `who`, a user's reach and the operations themselves tell one story.

use std::collections::{BTreeMap, BTreeSet};

use super::office::{Office, Rights, USERS, View};
use crate::catalog::Name;
use crate::error::{ErrorKind, Result};
use crate::files::open_file;
use crate::files::{OpenMode, Opening, Overwrite, close_file};
use crate::ops::attributes::{Expecting, attributes, set_metadata};
use crate::ops::names::{create_folder, delete, rename};
use crate::ops::rights::{Can, can};
use crate::ops::rights::{Who, who};
use crate::policy::{reach_of, user_named};

const SEEDS: u64 = 16;

/// Tries what each activity is for, and takes back whatever that changes.
fn attempts(office: &Office, user: &str, view: &View) -> Vec<(&'static str, Result<()>)> {
    let (dms, root, caller, location) = (&office.dms, &office.root, &office.user(user), office.location(&view.path));
    let new = &Name::from("new");
    let mut attempts = vec![
        ("Read", attributes(dms, caller, location).map(drop)),
        ("Write", set_metadata(dms, caller, location, b"user.topic", Some(b"pumps"), Expecting::Anything)),
    ];
    if view.item.is_folder {
        let created = create_folder(dms, caller, location, new, 0o755);
        attempts.push(("CreateDoc", created.map(|_| delete(dms, root, location, new).unwrap())));
    } else {
        let opened =
            open_file(dms, caller, location, Opening { mode: OpenMode::Read, truncate: false, exclusive: false });
        attempts.push(("ReadFile", opened.map(|file| close_file(dms, file).unwrap())));
    }
    let (folder, name) = view.path.rsplit_once('/').unwrap();
    if view.link.as_ref() != Some(&view.label) && !office.rights(user, &format!("{folder}/")).is_empty() {
        let (old, new) = ((office.location(folder), &name.into()), (office.location(folder), new));
        let renamed = rename(dms, caller, old, new, Overwrite::Refused);
        attempts.push(("Rename", renamed.map(|()| rename(dms, root, new, old, Overwrite::Refused).unwrap())));
    }
    attempts
}

#[test]
fn operations_allow_what_explain_and_can_say() {
    let mut outcomes = BTreeSet::new();
    for office in (0..SEEDS).map(Office::random) {
        for (view, user) in office.views().iter().flat_map(|view| USERS.map(|user| (view, user))) {
            let rights = office.rights(user, &view.path);
            for (activity, outcome) in attempts(&office, user, view) {
                let expected = match (rights.contains(activity), rights.is_empty()) {
                    (true, _) => Ok(()),
                    (false, true) => Err(ErrorKind::NotFound),
                    (false, false) => Err(ErrorKind::Denied),
                };
                assert_eq!(outcome.map_err(|error| error.kind), expected, "{user} {activity} {}", view.label);
                let question = Can { path: view.path[..].into(), user: user.into(), activity: activity.into() };
                assert_eq!(can(&office.dms, &office.root, question).unwrap().allowed, expected.is_ok());
                outcomes.insert((activity, view.link.is_some(), expected.is_ok()));
            }
        }
    }
    assert_eq!(outcomes.len(), 5 * 2 * 2, "each must be allowed and refused, directly and by a link: {outcomes:?}");
}

#[test]
fn who_lists_what_explain_gives_on_all_routes() {
    let mut by_link_alone = 0;
    for office in (0..SEEDS).map(Office::random) {
        let mut expected = BTreeMap::<&str, BTreeMap<String, Rights>>::new();
        let views = office.views();
        let routes = views.iter().map(|view| (&view.item.path, &view.path));
        for (object, path) in routes.chain(office.links.iter().map(|(link, _)| (link, link))) {
            let access = expected.entry(object).or_default();
            for (user, rights) in USERS.map(|user| (user, office.rights(user, path))) {
                if !rights.is_empty() {
                    by_link_alone += usize::from(object != path && !access.contains_key(user));
                    access.entry(user.to_owned()).or_default().extend(rights);
                }
            }
        }
        for (object, expected) in expected {
            let listed = who(&office.dms, &office.root, Who { path: object.into() }).unwrap().into_iter();
            let listed: BTreeMap<_, _> = listed.map(|access| (access.user, Rights::from_iter(access.rights))).collect();
            assert_eq!(listed, expected, "{object}");
        }
    }
    assert!(by_link_alone > 20, "{by_link_alone}");
}

#[test]
fn a_users_reach_is_true_and_leads_to_all_that_they_see() {
    for office in (0..SEEDS).map(Office::random) {
        for user in USERS {
            let reach = office.dms.read(&office.root, |tx| reach_of(tx, &user_named(tx, user)?)).unwrap();
            for reached in reach.iter().filter(|reached| !reached.link) {
                assert_eq!(Rights::from_iter(reached.rights.clone()), office.rights(user, &reached.path.to_string()));
            }
            for view in office.views().iter().filter(|view| !office.rights(user, &view.path).is_empty()) {
                let is_below =
                    |path: &str| reach.iter().any(|top| format!("{path}/").starts_with(&format!("{}/", top.path)));
                assert!(is_below(&view.item.path) || is_below(&view.label), "{user} sees {}", view.label);
            }
        }
    }
}
