//! Changes that hand out access by taking something away, and changes that look like a failed source.

use std::collections::BTreeSet;

use super::draft::Draft;
use crate::acl::{HolderId, HolderKind};
use crate::catalog::{self, Holder};
use crate::error::Result;

/// Below this many, a removal of most users is as likely to be meant as not.
const MANY_USERS: usize = 10;
const NAMES_SHOWN: usize = 5;

/// A warning for each holder with a NoAuth entry that loses users who stay in the store.
pub fn lifted_no_auth(draft: &Draft<'_, '_>) -> Result<Vec<String>> {
    let warning = |holder: &Holder| {
        let remaining = draft.after.users_in(holder.id);
        let former = draft.before.users_in(holder.id);
        let freed: Vec<_> = former.difference(&remaining).filter_map(|&user| draft.after.get(user)).collect();
        (!freed.is_empty()).then(|| {
            format!("the NoAuth entries of {} no longer hold for {}, who may gain access", holder.name, some_of(&freed))
        })
    };
    Ok(barred(draft)?.into_iter().filter_map(warning).collect())
}

/// Why a roster's change needs `--force`. `covered` are the holders that the roster could have removed.
pub fn objections(draft: &Draft<'_, '_>, covered: &BTreeSet<HolderId>) -> Result<Vec<String>> {
    let mut objections = Vec::new();
    for holder in barred(draft)? {
        if draft.after.get(holder.id).is_none() {
            objections.push(format!("remove {}, which has a NoAuth entry", holder.name));
        } else if draft.after.users_in(holder.id).is_empty() && !draft.before.users_in(holder.id).is_empty() {
            objections.push(format!("empty {}, which has a NoAuth entry", holder.name));
        }
    }
    for kind in HolderKind::ALL {
        let of_kind = covered.iter().filter_map(|&id| draft.before.get(id)).filter(|holder| holder.name.kind == kind);
        let (gone, kept): (Vec<_>, Vec<_>) = of_kind.partition(|holder| draft.after.get(holder.id).is_none());
        if kind == HolderKind::User {
            if gone.len() >= MANY_USERS && gone.len() > kept.len() {
                objections.push(format!("remove {} of {} users", gone.len(), gone.len() + kept.len()));
            }
        } else if kept.is_empty() && gone.iter().any(|holder| holder.source.is_some()) {
            objections.push(format!("remove every {} of this source: {}", kind.word(), some_of(&gone)));
        }
    }
    Ok(objections)
}

/// The groups, org units and roles that have a NoAuth entry in force.
fn barred<'t>(draft: &Draft<'t, '_>) -> Result<Vec<&'t Holder>> {
    let holders =
        catalog::holders_with_no_auth(draft.tx, draft.tx.now)?.into_iter().filter_map(|id| draft.before.get(id));
    Ok(holders.filter(|holder| holder.name.kind != HolderKind::User).collect())
}

fn some_of(holders: &[&Holder]) -> String {
    let names: Vec<_> = holders.iter().take(NAMES_SHOWN).map(|holder| holder.name.name.as_str()).collect();
    match holders.len() - names.len() {
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}
