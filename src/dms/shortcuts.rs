//! `/.dms/shared`: a symlink to each object that a user was granted inside a folder that they cannot see.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::finding::Found;
use super::transaction::Tx;
use super::{Caller, Dms, Name, NodeId, Result, Route, Spot, limits};
use crate::acl::{Grant, Source, Subject};
use crate::catalog::{Actor, Node};

/// Objects that are looked at in one transaction.
const PAGE: usize = 250;
const REMEMBERED: Duration = Duration::from_mins(1);

type Names = BTreeMap<Name, NodeId>;

/// Each user's last listing. `ls -l` looks every name of it up, and searching all of a user's grants each time would
/// take quadratic time. It only says where to look: the rights are decided anew.
#[derive(Default)]
pub struct Shortcuts(Mutex<FxHashMap<Actor, (Instant, Names)>>);

impl Shortcuts {
    pub fn forget_old(&self) {
        self.0.lock().retain(|_, (listed, _)| listed.elapsed() < REMEMBERED);
    }
}

/// The names of the caller's shortcuts. Of several objects with one name, all but the oldest get their id before it.
pub fn list(dms: &Dms, caller: &Caller) -> Result<Vec<Name>> {
    let (user, candidates) = dms.read(caller, |tx| Ok((tx.identity.actor, granted(tx, None)?)))?;
    let mut names = Names::new();
    for page in Vec::from_iter(candidates).chunks(PAGE) {
        dms.read(caller, |tx| {
            for id in page {
                if let Some(node) = stranded(tx, *id)? {
                    names.insert(if names.contains_key(&node.name) { numbered(&node) } else { node.name.clone() }, *id);
                }
            }
            Ok(())
        })?;
    }
    let listing = names.keys().cloned().collect();
    dms.shortcuts.0.lock().insert(user, (Instant::now(), names));
    Ok(listing)
}

pub fn find(tx: &Tx<'_>, name: &Name) -> Result<Option<Found>> {
    let first = |ids: &mut dyn Iterator<Item = NodeId>| {
        let named = |id| Ok(stranded(tx, id)?.filter(|node| node.name == *name || numbered(node) == *name));
        ids.map(named).find_map(Result::transpose).transpose()
    };
    let listed = tx.dms.shortcuts.0.lock().get(&tx.identity.actor).and_then(|(_, names)| names.get(name).copied());
    let node = match first(&mut listed.into_iter())? {
        Some(node) => Some(node),
        None => first(&mut granted(tx, Some(name))?.into_iter().chain(number_in(name)))?,
    };
    node.map(|node| Ok(Found { spot: Spot::Shortcut(node.id), object: tx.object(node, Route::Direct)? })).transpose()
}

/// Whether somebody set an entry on this very node that grants the subject something now.
pub fn is_granted(tx: &Tx<'_>, subject: &Subject, node: &Node) -> bool {
    node.acl.entries.iter().any(|entry| {
        let grants = entry.source == Source::Set && entry.grant != Grant::NoAuth;
        grants && subject.is_in(entry.holder) && !entry.has_expired(tx.now)
    })
}

/// The nodes with an entry that concerns the caller.
fn granted(tx: &Tx<'_>, name: Option<&Name>) -> Result<BTreeSet<NodeId>> {
    let mut ids = BTreeSet::new();
    for holder in tx.identity.subject.iter().flat_map(|subject| subject.holders()) {
        ids.extend(name.map_or_else(|| tx.nodes_naming(holder), |name| tx.namesakes_naming(holder, name))?);
    }
    Ok(ids)
}

/// The node, if it is granted to the caller, and reached neither from the top nor from another shared folder.
fn stranded(tx: &Tx<'_>, id: NodeId) -> Result<Option<Arc<Node>>> {
    let Some((subject, node)) = tx.identity.subject.as_deref().zip(tx.find_node(id)?) else { return Ok(None) };
    if !node.is_live() || !is_granted(tx, subject, &node) {
        return Ok(None);
    }
    for (level, above) in tx.ancestry(&node)?.iter().enumerate().filter(|(_, above)| above.id != NodeId::ROOT) {
        if !tx.rights_of(&tx.identity, above, Route::Direct)?.sees() {
            return Ok((level > 0).then_some(node));
        }
        if level > 0 && is_granted(tx, subject, above) {
            break;
        }
    }
    Ok(None)
}

fn numbered(node: &Node) -> Name {
    let mut name = [format!("({}) ", node.id.0).as_bytes(), node.name.as_bytes()].concat();
    name.truncate(limits::NAME_BYTES);
    name.as_slice().into()
}

fn number_in(name: &Name) -> Option<NodeId> {
    let digits = name.as_bytes().strip_prefix(b"(")?.split(|byte| *byte == b')').next()?;
    str::from_utf8(digits).ok()?.parse().ok().map(NodeId)
}
