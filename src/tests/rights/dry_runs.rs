//! A dry run foretells what the change then does, and does nothing itself.

use std::collections::BTreeMap;

use super::office::{Office, PLAIN, Rights, USERS, View};
use crate::policy::{Extent, Impact};

/// What is gained, and what is lost.
type Difference = (Rights, Rights);

/// By user and label.
fn all_rights<'v>(office: &Office, views: &'v [View]) -> BTreeMap<(&'v str, &'v str), Rights> {
    let pairs = views.iter().flat_map(|view| USERS.map(|user| (user, view)));
    pairs.map(|(user, view)| ((user, &view.label[..]), office.rights(user, &view.path))).collect()
}

/// What the impact says of exactly this path: of the object, or with `Below` of its contents.
fn said(impact: &Impact, user: &str, path: &str, extent: Extent) -> Option<Difference> {
    let mut shifts = impact.0.iter().filter(|shift| shift.users.iter().any(|name| name == user));
    let shift = shifts.find(|shift| shift.path == path.into() && [extent, Extent::Subtree].contains(&shift.extent))?;
    Some((shift.gains.iter().cloned().collect(), shift.loses.iter().cloned().collect()))
}

/// What the impact says of a view, or else of the nearest folder above it on its route.
fn foretold(impact: &Impact, user: &str, view: &View) -> Option<Difference> {
    let start = view.link.as_ref().map_or(0, String::len);
    let mut above = view.label.rmatch_indices('/').filter(|(end, _)| *end >= start).map(|(end, _)| &view.label[..end]);
    let (mut gains, mut loses) = said(impact, user, &view.label, Extent::Here)
        .or_else(|| above.find_map(|folder| said(impact, user, folder, Extent::Below)))?;
    for side in [&mut gains, &mut loses].into_iter().filter(|_| view.item.is_folder) {
        side.remove("Sign");
    }
    Some((gains, loses))
}

#[test]
fn a_dry_run_says_nothing_false_and_leaves_out_no_difference() {
    let (mut direct, mut by_link) = (0, 0);
    for mut office in (100..112).map(Office::random) {
        let views = office.views();
        let mut before = all_rights(&office, &views);
        for _ in 0..12 {
            let change = office.some_change();
            let own_acls = |office: &Office| -> Vec<String> {
                office.links.iter().map(|(link, _)| link.clone()).filter(|link| office.has_own_acl(link)).collect()
            };
            let mut lending = own_acls(&office);
            let impact = office.make(&change, true).unwrap();
            assert_eq!(all_rights(&office, &views), before, "{change:?}");
            office.make(&change, false);
            lending.extend(own_acls(&office));
            let after = all_rights(&office, &views);
            let real = |user, label| {
                (&after[&(user, label)] - &before[&(user, label)], &before[&(user, label)] - &after[&(user, label)])
            };

            for (view, user) in views.iter().flat_map(|view| USERS.map(|user| (view, user))) {
                let (real, label) = (real(user, &view.label[..]), &view.label);
                let context = format!("{user} on {label} after {change:?}: {impact:?}");
                let claim = match label.strip_suffix(&format!("/{PLAIN}")) {
                    Some(folder) => said(&impact, user, folder, Extent::Below),
                    None => said(&impact, user, label, Extent::Here),
                };
                assert!(claim.is_none_or(|claim| claim == real), "{context}");
                // A link without an own ACL only mirrors its origin, which is reported.
                if real == Difference::default() || view.link.as_ref().is_some_and(|link| !lending.contains(link)) {
                    continue;
                }
                // Inside a linked folder, a creator's Admin comes and goes with the link, and is not listed apart.
                let mut own = office.items.iter().filter(|item| item.creator == Some(user));
                if view.link.is_some() && own.any(|item| view.item.path.starts_with(&item.path)) {
                    continue;
                }
                assert_eq!(foretold(&impact, user, view), Some(real), "{context}");
                *(if view.link.is_some() { &mut by_link } else { &mut direct }) += 1;
            }
            before = after;
        }
    }
    assert!(direct > 100 && by_link > 20, "{direct} and {by_link} differences");
}
