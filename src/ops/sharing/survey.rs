//! The first step of a copy: deciding what it is to hold. As with an open file, the rights of that moment count.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::acl::{Activity, Grant};
use crate::catalog::{self, Body, Node, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::ReadTx;
use crate::policy::{CopyAcl, CopyContent, Object, StorePath, is_origin_of, limits, path_of};
use crate::store::Deed;

pub struct Item {
    pub node: Arc<Node>,
    /// The position of the item that this one lies in, which comes before it.
    pub parent: Option<usize>,
    pub metadata: Vec<(Vec<u8>, Vec<u8>)>,
}

#[derive(Default)]
pub struct Survey {
    pub items: Vec<Item>,
    pub unreadable: Vec<StorePath>,
    pub links_left_out: Vec<StorePath>,
    pub unprotected: Vec<StorePath>,
    pub guarded_keys: BTreeSet<String>,
}

/// Collects `top` and what the caller may read of all below it.
pub fn survey_for_copy(tx: &ReadTx<'_>, top: &Object, with_acl: bool) -> Result<Survey> {
    let mut survey = Survey::default();
    let mut waiting = vec![(top.clone(), None)];
    while let Some((object, parent)) = waiting.pop() {
        if !admit(tx, &object, with_acl, &mut survey)? {
            continue;
        }
        if survey.items.len() == limits::COPIED_OBJECTS {
            let message = format!("one copy holds at most {} objects", limits::COPIED_OBJECTS);
            return Err(Error::new(ErrorKind::Limit, message).hint("copy the subfolders one by one"));
        }
        let position = survey.items.len();
        // Asking for a document's listing would push a folder's out of the cache.
        let children = match object.node.body {
            Body::Folder => tx.children(object.node.id)?,
            Body::File(_) => catalog::originals_of(tx, object.node.id)?,
            Body::Symlink(_) | Body::Link(_) => Vec::new(),
        };
        for node in children.into_iter().rev().filter(|node| !node.is_side_file()) {
            let child = tx.object(node, object.route)?;
            if child.rights.sees() {
                waiting.push((child, Some(position)));
            }
        }
        let metadata = unguarded_metadata(tx, &object.node, &mut survey.guarded_keys)?;
        survey.items.push(Item { node: object.node, parent, metadata });
    }
    Ok(survey)
}

/// Whether a visible object goes into the copy.
fn admit(tx: &ReadTx<'_>, object: &Object, with_acl: bool, survey: &mut Survey) -> Result<bool> {
    let node = &object.node;
    if node.version().is_some() && !object.rights.has(Activity::READ_FILE) {
        survey.unreadable.push(path_of(tx, object)?);
        return Ok(false);
    }
    if node.has_own_acl() && !with_acl {
        survey.links_left_out.push(path_of(tx, object)?);
        return Ok(false);
    }
    let has_acl = node.role == Role::Ordinary && (node.origin().is_none() || node.has_own_acl());
    if with_acl && has_acl {
        tx.require(CopyAcl, object)?;
    }
    if !with_acl && has_acl && shuts_out(tx, object)? {
        survey.unprotected.push(path_of(tx, object)?);
    }
    if node.version().is_some() {
        tx.require(CopyContent, object)?;
        tx.record(Deed::ReadForCopy, object)?;
    }
    Ok(true)
}

/// Whether the object's ACL keeps somebody out. An origin's is not told to one who comes by a link's own ACL.
fn shuts_out(tx: &ReadTx<'_>, object: &Object) -> Result<bool> {
    let acl = &object.node.acl;
    let has_no_auth = acl.entries.iter().any(|entry| entry.grant == Grant::NoAuth && !entry.has_expired(tx.now));
    let is_narrowed = has_no_auth || !acl.inherits || !acl.limits.is_empty();
    Ok(is_narrowed && !(object.rights.lent && is_origin_of(tx, &object.node, object.route)?))
}

/// A guarded key, such as an approval, was given to one document, and its copy has not earned it.
fn unguarded_metadata(tx: &ReadTx<'_>, node: &Node, dropped: &mut BTreeSet<String>) -> Result<Vec<(Vec<u8>, Vec<u8>)>> {
    let mut metadata = catalog::metadata(tx, node)?;
    metadata.retain(|(key, _)| {
        let mut guarded = tx.activities.definitions().iter().filter_map(|activity| activity.guards.as_ref());
        let guarded = guarded.find(|guarded| guarded.as_bytes() == key);
        dropped.extend(guarded.cloned());
        guarded.is_none()
    });
    Ok(metadata)
}
