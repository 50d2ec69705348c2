//! `/.dms/at/TIME`: the drive as it was, under today's rights.

use std::sync::Arc;

use jiff::Timestamp;
use std::collections::BTreeSet;

use crate::catalog::{self, Name, Node, NodeId, Version, Writing};
use crate::error::{Error, Result};
use crate::files::state::{Dms, ReadTx};
use crate::files::written::shown_versions;
use crate::policy::{Caller, Found, Object, Past, Rights, Route, Target, known_path};

const HOUR: i64 = 3600;
const DAY: i64 = 24 * HOUR;

/// What `/.dms/at` lists, which is what Samba offers: the last 24 hours and the last 30 days. They do not depend on
/// when anything was changed, so they tell nothing.
pub fn listed_moments(now: Timestamp) -> Vec<Name> {
    let marks = |step: i64, count| (0..count).map(move |back| (now.as_second() / step - back) * step);
    let seconds = BTreeSet::from_iter(marks(HOUR, 24).chain(marks(DAY, 30)));
    let moments = seconds.into_iter().filter_map(|second| Timestamp::from_second(second).ok());
    moments.map(|moment| moment.to_string().as_str().into()).collect()
}

/// The top of the drive at the moment that a name in `/.dms/at` gives. Each moment has one spelling, since the kernel
/// allows a folder only one name.
pub fn top_at(tx: &ReadTx<'_>, at: &Found, name: &[u8]) -> Option<Found> {
    let moment: Timestamp = str::from_utf8(name).ok()?.parse().ok()?;
    let is_past = moment.subsec_nanosecond() == 0 && (Timestamp::UNIX_EPOCH..=tx.now).contains(&moment);
    let top = Past { moment, node: NodeId::ROOT, version: None };
    (is_past && moment.to_string().as_bytes() == name).then(|| at.at(Target::Past(top)))
}

/// What had a name in a folder, visible or not. A file whose version of that time has been pruned is not there.
pub fn past_child(tx: &ReadTx<'_>, Past { moment, node: folder, .. }: Past, name: &Name) -> Result<Option<Found>> {
    let node = match tx.child(folder, name)?.filter(|node| catalog::has_stayed(node, moment)) {
        None => catalog::former_child(tx, folder, name, moment)?.map(|id| tx.find_node(id)).transpose()?.flatten(),
        stayed => stayed,
    };
    let Some(node) = node else { return Ok(None) };
    let version = version_at(tx, &node, moment)?.map(|version| version.number);
    if node.version().is_some() && version.is_none() {
        return Ok(None);
    }
    locate_past(tx, Past { moment, node: node.id, version }).map(Some)
}

pub fn locate_past(tx: &ReadTx<'_>, past: Past) -> Result<Found> {
    let node = tx.find_node(past.node)?.ok_or_else(Error::stale)?;
    // The old name must be no way round a folder that hides the node today.
    let object = match known_path(tx, Route::Direct, &node)? {
        Some(_) => tx.object(node, Route::Direct)?,
        None => Object { node, route: Route::Direct, rights: Rights::default() },
    };
    Ok(Found { target: Target::Past(past), object })
}

/// The names in a past folder that the caller sees.
pub fn past_names(dms: &Dms, caller: &Caller, folder: Past) -> Result<Vec<Name>> {
    dms.snapshot(caller, |tx| {
        let mut names = Vec::new();
        for name in catalog::names_at(tx, folder.node, folder.moment)? {
            let is_seen = past_child(tx, folder, &name)?.is_some_and(|child| child.object.rights.sees());
            names.extend(is_seen.then_some(name));
        }
        Ok(names)
    })
}

/// Whether a later version has taken the place of this one.
pub fn is_replaced(tx: &ReadTx<'_>, file: &Arc<Node>, number: u32) -> Result<bool> {
    Ok(match file.writing {
        Writing::Tentative => shown_versions(tx, file)?.last().is_none_or(|last| last.number != number),
        _ => file.version().is_none_or(|current| current.number != number),
    })
}

fn version_at(tx: &ReadTx<'_>, node: &Node, moment: Timestamp) -> Result<Option<Version>> {
    Ok(match node.version() {
        Some(current) if current.time > moment => catalog::earlier_version_at(tx, node.id, moment)?,
        current => current.cloned(),
    })
}
