//! `/.dms/shared`: a symlink to each object that a user was granted inside a folder that they cannot see.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Instant;

use crate::catalog::{self, Name, Node, NodeId};
use crate::error::Result;
use crate::files::memory::shortcuts::Names;
use crate::files::state::{Dms, ReadTx};
use crate::policy::{Caller, Found, Route, Target, is_attached, is_granted, limits};

/// Objects that are looked at in one transaction.
const PAGE: usize = 250;

/// The names of the caller's shortcuts. Of several objects with one name, all but the oldest get their id before it.
pub fn list_shortcuts(dms: &Dms, caller: &Caller) -> Result<Vec<Name>> {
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
    dms.files.shortcuts.0.lock().insert(user, (Instant::now(), names));
    Ok(listing)
}

pub fn find(tx: &ReadTx<'_>, name: &Name) -> Result<Option<Found>> {
    let first = |ids: &mut dyn Iterator<Item = NodeId>| {
        let named = |id| Ok(stranded(tx, id)?.filter(|node| node.name == *name || numbered(node) == *name));
        ids.map(named).find_map(Result::transpose).transpose()
    };
    let listed = tx.files.shortcuts.0.lock().get(&tx.identity.actor).and_then(|(_, names)| names.get(name).copied());
    let node = match first(&mut listed.into_iter())? {
        Some(node) => Some(node),
        None => first(&mut granted(tx, Some(name))?.into_iter().chain(number_in(name)))?,
    };
    node.map(|node| Ok(Found { target: Target::Shortcut(node.id), object: tx.object(node, Route::Direct)? }))
        .transpose()
}

/// The nodes with an entry that concerns the caller.
fn granted(tx: &ReadTx<'_>, name: Option<&Name>) -> Result<BTreeSet<NodeId>> {
    let mut ids = BTreeSet::new();
    for holder in tx.identity.subject.iter().flat_map(|subject| subject.holders()) {
        ids.extend(
            name.map_or_else(|| catalog::nodes_naming(tx, holder), |name| catalog::namesakes_naming(tx, holder, name))?,
        );
    }
    Ok(ids)
}

/// The node, if it is granted to the caller, and reached neither from the top nor from another shared folder.
fn stranded(tx: &ReadTx<'_>, id: NodeId) -> Result<Option<Arc<Node>>> {
    let Some((subject, node)) = tx.identity.subject.as_deref().zip(tx.find_node(id)?) else { return Ok(None) };
    if !node.is_live() || !is_granted(tx, subject, &node) || !is_attached(tx, &node)? {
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
