//! Linking, copying and sending give nobody a new right on an object that the one who does it does not administer.
//!
//! Admin of a folder above counts as administering: a user entry in a link's own ACL outranks a group's NoAuth further
//! down, just as one on the folder itself would. A copy is another object.

use std::collections::{BTreeMap, BTreeSet};

use super::office::{Office, Rights, USERS};
use crate::error::{ErrorKind, Result};
use crate::ops::names::create_symlink;
use crate::ops::rights::Manner;
use crate::ops::rights::{SetAcl, set_acl};
use crate::ops::sharing::{CopyObject, MakeLink, SendLink, copy_object, make_link, send_link};

/// By object and user, on all routes together.
fn all_rights(office: &Office) -> BTreeMap<(String, &'static str), Rights> {
    let mut all = BTreeMap::<_, Rights>::new();
    for (view, user) in office.views().iter().flat_map(|view| USERS.map(|user| (view, user))) {
        all.entry((view.item.path.clone(), user)).or_default().extend(office.rights(user, &view.path));
    }
    all
}

/// Does one random thing to `source`. What it makes at `made` can be a later step's source.
fn spread(office: &mut Office, actor: &str, source: &str, made: &str) -> (&'static str, Result<()>) {
    let (grants, choice, recipient) = (office.dice.one_in(2), office.dice.below(4), office.dice.pick(&USERS));
    let entries = vec![format!("user:{recipient}=Admin").parse().unwrap()];
    let (dms, caller, source, made) = (&office.dms, &office.user(actor), source.into(), made.into());
    match choice {
        0 => {
            let entries = if grants { entries } else { Vec::new() };
            ("link", make_link(dms, caller, MakeLink { origin: source, link: made, entries }).map(drop))
        }
        1 => ("copy", copy_object(dms, caller, CopyObject { source, destination: made, with_acl: grants }).map(drop)),
        2 => {
            let (recipients, grant) = (vec![recipient.to_owned()], Vec::from_iter(grants.then(|| "Admin".to_owned())));
            ("send", send_link(dms, caller, SendLink { path: source, recipients, grant, until: None }).map(drop))
        }
        _ => {
            let text = [b"../..", source.as_bytes()].concat();
            let (folder, name) = made.split().unwrap();
            create_symlink(dms, caller, office.location(&folder.to_string()), &name, &text).unwrap();
            let request = SetAcl { path: made, leads_to: None, entries, manner: Manner::default() };
            ("symlink", set_acl(dms, caller, request).map(drop))
        }
    }
}

#[test]
fn nobody_spreads_a_right_without_admin() {
    let (mut outcomes, mut granted) = (BTreeSet::new(), 0);
    for mut office in (200..212).map(Office::random) {
        office.set("/top", "role:everyone=ReadFile");
        let mut before = all_rights(&office);
        let mut made = Vec::new();
        for step in 0..16 {
            let actor = office.dice.pick(&USERS);
            let mut sources: Vec<String> = office.views().into_iter().map(|view| view.path).collect();
            sources.extend(made.iter().chain(&made).cloned());
            let (source, location) = (office.dice.pick(&sources), format!("/personal/{actor}/s{step}"));
            let (deed, outcome) = spread(&mut office, actor, &source, &location);
            let kind = outcome.err().map(|error| error.kind);
            assert!(matches!(kind, None | Some(ErrorKind::Denied | ErrorKind::NotFound)), "{deed} {source}: {kind:?}");
            made.extend((kind.is_none() && deed != "send").then_some(location));
            outcomes.insert((deed, kind.is_none()));

            let after = all_rights(&office);
            for (object, user) in after.keys().filter(|key| after[key] != before[key]) {
                let mut above =
                    office.items.iter().filter(|item| format!("{object}/").starts_with(&format!("{}/", item.path)));
                let administers = above.any(|item| office.rights(actor, &item.path).contains("Admin"));
                assert!(administers, "{actor}'s {deed} of {source} changed {user}'s rights on {object}");
                granted += 1;
            }
            before = after;
        }
    }
    assert_eq!(outcomes.len(), 4 * 2, "each deed must be both allowed and refused: {outcomes:?}");
    assert!(granted > 0, "an Admin must be able to spread a right");
}
