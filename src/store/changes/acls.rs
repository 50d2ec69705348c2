//! The ways by which an ACL is changed.

use std::sync::Arc;

use crate::acl::{Acl, Entry, Grant, Limit, Scope};
use crate::catalog::{self, Node, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{
    ChangeAcl, Object, Permit, Protect, ReleaseNewFile, Route, View, acl_with, find_origin, is_origin_of, is_same,
    label_of, limits, refuse, scope,
};
use crate::store::audit::deed::{AclRecord, Deed};
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// Replaces these holders' entries on an object, and returns the object as it then is.
pub fn apply_entries(tx: &WriteTx<'_, impl Memory>, permit: Permit<ChangeAcl>, entries: &[Entry]) -> Result<Object> {
    let acl = acl_with(tx, &tx.node(permit.object().node.id)?.acl, entries);
    store_acl(tx, permit, acl)
}

/// Returns the object as it then is.
pub fn store_acl(tx: &WriteTx<'_, impl Memory>, permit: Permit<ChangeAcl>, acl: Acl) -> Result<Object> {
    let object = permit.object();
    // The table lets a store administrator pass, who would mean the link's own ACL and replace another.
    if is_origin_of(tx, &object.node, object.route)? {
        return Err(refuse(tx, object, "change the ACL of", "that cannot be done through a link"));
    }
    let node = tx.node(object.node.id)?;
    // Also where nothing changes: the state that the caller asks for may itself not be on the disk yet.
    tx.make_durable();
    if is_same(&node.acl, &acl) {
        return tx.object(node, object.route);
    }
    require_fit(tx, object, &node, &acl)?;
    if let Some(origin) = find_origin(tx, &node)? {
        let (old, new) = (AclRecord::of(tx, &node.acl)?, AclRecord::of(tx, &acl)?);
        tx.record(Deed::ChangedLinkAcl { link: node.id, old, new }, &tx.object(origin, Route::Direct)?)?;
    }
    record_acl(tx, &object.beside(Arc::clone(&node)), &acl)?;
    let node = tx.catalog.update(node.id, |node| (node.acl, node.changed) = (acl, tx.now))?;
    pass_on(tx, &node)?;
    tx.object(node, object.route)
}

fn require_fit(tx: &View<'_>, object: &Object, node: &Node, acl: &Acl) -> Result<()> {
    let unfit = |kind, cause: &str| Err(Error::new(kind, format!("{} {cause}", label_of(tx, object)?)));
    if node.role != Role::Ordinary {
        return unfit(ErrorKind::Invalid, "is a further original or a side file, and has no ACL of its own");
    }
    if node.origin().is_some() && !acl.inherits {
        return unfit(ErrorKind::Invalid, "is a link, which never inherits from its folder");
    }
    if acl.entries.len() > limits::ENTRIES_PER_ACL {
        let cause = format!("can have at most {} entries; put its users into groups", limits::ENTRIES_PER_ACL);
        return unfit(ErrorKind::Limit, &cause);
    }
    let origin = find_origin(tx, node)?;
    if scope(origin.as_deref().unwrap_or(node)) == Scope::Folder {
        return Ok(());
    }
    for entry in &acl.entries {
        let Grant::Activities(granted) = entry.grant else { continue };
        let idle = granted.without(tx.activities.held_on(granted, Scope::Document));
        if let Some(name) = tx.activities.names(idle).first() {
            return unfit(ErrorKind::Invalid, &format!("is no folder, and {name} is an activity for folders"));
        }
    }
    Ok(())
}

/// The files that a change of this node's ACL may narrow.
pub fn followers(tx: &View<'_>, node: &Node) -> Result<Vec<NodeId>> {
    Ok(if node.is_document() { catalog::nodes_limited_by(tx, node.id)? } else { Vec::new() })
}

/// Gives a file more limits. The caller records it, if it is no part of another deed.
pub fn protect(tx: &WriteTx<'_, impl Memory>, permit: Permit<Protect>, limits: Vec<Limit>) -> Result<Arc<Node>> {
    Ok(tx.catalog.update(permit.object().node.id, |file| file.acl.add_limits(limits))?)
}

/// Gives a new file that has stayed the role, creator and ACL of an edited copy of its node.
pub fn release_file(tx: &WriteTx<'_, impl Memory>, permit: Permit<ReleaseNewFile>, edited: Node) -> Result<Arc<Node>> {
    Ok(tx.catalog.update(permit.object().node.id, |file| {
        (file.role, file.is_provisional) = (edited.role, edited.is_provisional);
        (file.creator, file.acl) = (edited.creator, edited.acl);
    })?)
}

/// Logs that an object is about to get another ACL.
pub fn record_acl(tx: &WriteTx<'_, impl Memory>, object: &Object, acl: &Acl) -> Result<()> {
    tx.record(Deed::ChangedAcl { old: AclRecord::of(tx, &object.node.acl)?, new: AclRecord::of(tx, acl)? }, object)
}

/// Lets the files that keep a document's protection follow its new ACL.
fn pass_on(tx: &WriteTx<'_, impl Memory>, document: &Node) -> Result<()> {
    for id in followers(tx, document)? {
        let file = tx.node(id)?;
        let mut acl = file.acl.clone();
        acl.follow(document.id.0, &document.acl);
        if acl != file.acl {
            record_acl(tx, &tx.object(file, Route::Direct)?, &acl)?;
            tx.catalog.update(id, |file| file.acl = acl)?;
        }
    }
    Ok(())
}
