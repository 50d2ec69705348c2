//! The stated limits hold exactly.

use super::office::Office;
use crate::acl::{Activity, Entry, Grant, HolderId, HolderKind};
use crate::error::ErrorKind;
use crate::files::find_object;
use crate::ops::settings::{ActivityText, add_activity};
use crate::policy::{ChangeAcl, limits};
use crate::store::store_acl;

#[test]
fn an_acl_takes_so_many_entries_and_no_more() {
    let office = Office::bare(0);
    let store = |count| {
        office.dms.dry_run(&office.root, |tx| {
            let top = find_object(tx, &"/top".into())?;
            let mut acl = top.node.acl.clone();
            // Only their number matters here.
            acl.entries = vec![Entry::standing(HolderId::EVERYONE, HolderKind::Role, Grant::NoAuth); count];
            Ok(store_acl(tx, tx.authorize(ChangeAcl, &top)?, acl)?.node.acl.entries.len())
        })
    };
    assert_eq!(store(limits::ENTRIES_PER_ACL), Ok(limits::ENTRIES_PER_ACL));
    assert_eq!(store(limits::ENTRIES_PER_ACL + 1).unwrap_err().kind, ErrorKind::Limit);
}

#[test]
fn the_last_activity_that_fits_can_be_granted() {
    let mut office = Office::bare(0);
    let add =
        |name: &str| add_activity(&office.dms, &office.root, ActivityText { name: name.into(), ..Default::default() });
    // The office has one already.
    (2..Activity::CUSTOM.len()).for_each(|number| add(&format!("A{number}")).unwrap());
    add("Last").unwrap();
    assert_eq!(add("More").unwrap_err().kind, ErrorKind::Limit);
    office.set("/top", "user:ann=Last");
    assert_eq!(office.rights("ann", "/top"), ["Last", "Read"].map(String::from).into());
}
