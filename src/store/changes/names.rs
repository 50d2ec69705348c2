//! Making, renaming and moving objects, and bringing them back from the trash. The new name must be free.

use std::sync::Arc;

use super::tree::{insert_node, new_node, relocate, touch};
use crate::acl::{Acl, Entry, Limit};
use crate::catalog::{Body, Name, Node, Role, Version, Writing};
use crate::content::BlobId;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Action, Addition, Delete, Move, Object, Permit, Rename, RestoreElsewhere, Rights, WriteContent};
use crate::store::audit::deed::{AclRecord, Deed};
use crate::store::read_tx::ReadTx;
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// The actions that take an object to another folder.
pub trait Moves: Action<On = Object> {}

impl Moves for Move {}

impl Moves for RestoreElsewhere {}

/// What a new object starts with beside its content.
#[derive(Default)]
pub struct Outfit {
    pub mode: Option<u32>,
    pub limits: Vec<Limit>,
    pub writing: Option<Writing>,
}

/// Makes a folder or a symlink, or a file with all its content. The result names it, and has no rights worked out.
pub fn add_object(tx: &WriteTx<'_, impl Memory>, addition: Addition, body: Body, outfit: Outfit) -> Result<Object> {
    add_at(tx, &addition, body, outfit)
}

/// Makes a file that is about to be written.
pub fn add_file(
    tx: &WriteTx<'_, impl Memory>,
    addition: Addition,
    version: Version,
    outfit: Outfit,
) -> Result<Permit<WriteContent>> {
    addition.permit_to_write(&add_at(tx, &addition, Body::File(version), outfit)?.node)
}

/// A file's first version, by the caller.
pub fn first_version(tx: &ReadTx<'_, impl Memory>, blob: BlobId, size: u64) -> Version {
    let checksum = tx.content.take_checksum(blob);
    Version { number: 1, blob, size, author: tx.identity.actor, time: tx.now, comment: None, checksum }
}

pub fn give_name(tx: &WriteTx<'_, impl Memory>, permit: Permit<Rename>, name: Name) -> Result<Arc<Node>> {
    let node = &permit.object().node;
    relocate(tx, node, node.parent, name)
}

pub fn move_to(tx: &WriteTx<'_, impl Memory>, permit: Permit<impl Moves>, addition: Addition) -> Result<Arc<Node>> {
    let node = &permit.object().node;
    if node.parent != addition.parent() {
        // What it inherits changes.
        tx.make_durable();
    }
    relocate(tx, node, addition.parent(), addition.name().clone())
}

/// As [`move_to`], for a side file that takes the role of its new name. It becomes the caller's, with these limits.
pub fn recast_as(
    tx: &WriteTx<'_, impl Memory>,
    permit: Permit<Move>,
    addition: Addition,
    limits: Vec<Limit>,
) -> Result<Arc<Node>> {
    let (side_file, role) = (Arc::clone(&permit.object().node), addition.role());
    if !side_file.is_side_file() || (role == Role::Original && side_file.version().is_none()) {
        return Err(Error::new(ErrorKind::NotPermitted, "an original is a plain file"));
    }
    move_to(tx, permit, addition)?;
    let entries =
        tx.identity.actor.user().filter(|_| role == Role::Ordinary).map(Entry::of_creator).into_iter().collect();
    Ok(tx.catalog.update(side_file.id, |node| {
        (node.role, node.acl, node.creator) = (role, Acl { entries, inherits: true, limits }, tx.identity.actor);
        node.is_provisional = role == Role::Side(None);
    })?)
}

/// Whoever may delete an object, and make another in its place, may bring it back.
pub fn restore_at_home(tx: &WriteTx<'_, impl Memory>, permit: Permit<Delete>, addition: Addition) -> Result<()> {
    let object = permit.into_object();
    if (object.node.parent, &object.node.name) != (addition.parent(), addition.name()) {
        return Err(Error::stale());
    }
    revive(tx, &object, Deed::RestoredFromTrash)
}

pub fn restore_to(tx: &WriteTx<'_, impl Memory>, permit: Permit<RestoreElsewhere>, addition: Addition) -> Result<()> {
    let object = permit.object().clone();
    move_to(tx, permit, addition)?;
    revive(tx, &object, Deed::RestoredElsewhere)
}

fn revive(tx: &WriteTx<'_, impl Memory>, object: &Object, deed: Deed) -> Result<()> {
    let node = tx.catalog.update(object.node.id, |node| (node.deleted, node.changed) = (None, tx.now))?;
    touch(tx, node.parent)?;
    tx.make_durable();
    tx.record(deed, &object.beside(node))
}

fn add_at(tx: &WriteTx<'_, impl Memory>, addition: &Addition, body: Body, outfit: Outfit) -> Result<Object> {
    let mut node = new_node(tx, (addition.parent(), addition.name().clone()), addition.role(), body)?;
    (node.mode, node.writing) = (outfit.mode.unwrap_or(node.mode), outfit.writing.unwrap_or(node.writing));
    node.acl.limits = outfit.limits;
    let object = Object { node: insert_node(tx, node)?, route: addition.route(), rights: Rights::default() };
    let deed = match object.node.role == Role::Ordinary && !object.node.acl.limits.is_empty() {
        true => Deed::CreatedProtected(AclRecord::of(tx, &object.node.acl)?),
        false => Deed::Created,
    };
    tx.record(deed, &object).map(|()| object)
}
