//! Removing for good. All of it is checked first, and then it goes in short steps, a folder after what it held.

use super::finding::{TrashKey, discreetly, find_trashed};
use crate::catalog::NodeId;
use crate::error::Result;
use crate::files::{Dms, ReadTx};
use crate::policy::{Caller, Object, Permit, Purge, Route, refuse};
use crate::store::{Deed, purge_links, purge_object, step_size, write_step};

/// An object that the caller may purge, with the links that go with it.
pub struct Doomed {
    pub permit: Permit<Purge>,
    links: Vec<NodeId>,
}

/// Removes all that the key finds, with what deleted folders held. Returns how many objects that was.
pub fn purge_trashed(dms: &Dms, caller: &Caller, key: TrashKey) -> Result<u64> {
    let doomed = dms.snapshot(caller, |tx| {
        let mut doomed = Vec::new();
        for object in find_trashed(tx, &key)? {
            let needs = "that needs Admin on it and on all that it held";
            doomed.extend(discreetly(tx, &object.node, needs, || require_purging(tx, &object))?);
        }
        Ok(doomed)
    })?;
    purge_all(dms, caller, doomed)
}

/// All that an object held, and last the object itself.
pub fn require_purging(tx: &ReadTx<'_>, top: &Object) -> Result<Vec<Doomed>> {
    let (mut doomed, mut waiting) = (Vec::new(), vec![tx.authorize(Purge, top)?]);
    while let Some(permit) = waiting.pop() {
        let node = &permit.object().node;
        for child in if node.is_folder() { tx.trashed_children(node.id)? } else { Vec::new() } {
            let permit = tx.try_authorize(Purge, &tx.object(child, Route::Direct)?)?;
            waiting.push(permit.ok_or_else(|| refuse(tx, top, "purge", "that needs Admin on all that it held"))?);
        }
        doomed.push(Doomed { links: tx.links_to(node.id)?.iter().map(|link| link.id).collect(), permit });
    }
    doomed.reverse();
    Ok(doomed)
}

pub fn purge_all(dms: &Dms, caller: &Caller, doomed: Vec<Doomed>) -> Result<u64> {
    for Doomed { permit, links } in doomed.iter().filter(|doomed| !doomed.links.is_empty()) {
        for links in links.chunks(step_size(dms)) {
            caller.advance("purging", 0, doomed.len())?;
            write_step(dms, caller, |tx| purge_links(tx, permit, links))?;
        }
    }
    let (total, mut purged, mut waiting) = (doomed.len(), 0, doomed.into_iter());
    while waiting.len() > 0 {
        caller.advance("purging", total - waiting.len(), total)?;
        write_step(dms, caller, |tx| {
            for Doomed { permit, .. } in waiting.by_ref().take(step_size(dms) / 2) {
                purged += u64::from(purge_object(tx, permit, Deed::Purged)?.is_some());
            }
            Ok(())
        })?;
    }
    Ok(purged)
}
