//! Bringing objects back from the trash.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::finding::{TrashKey, discreetly, find_trashed};
use crate::catalog::{Node, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, WriteTx, require_adding, require_destination, require_free, resolve};
use crate::policy::{
    Caller, Delete, Found, Object, RestoreElsewhere, RestoreInto, Route, StorePath, Target, veiled_path, visible_among,
};
use crate::store::{long_write, restore_at_home, restore_to};

#[derive(Debug, Serialize, Deserialize)]
pub struct RestoreTrashed {
    /// Of several objects, the last deleted is meant.
    pub key: TrashKey,
    pub to: Option<StorePath>,
    /// With all that a folder held and the caller can see.
    pub recursive: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Untrashed {
    pub path: StorePath,
    /// With the folders that had to come back first.
    pub objects: u64,
    /// How many visible objects that the folder held are still in the trash.
    pub left: u64,
}

pub fn restore_trashed(dms: &Dms, caller: &Caller, request: RestoreTrashed) -> Result<Untrashed> {
    long_write(dms, caller, "restoring", |tx| {
        let object = object_to_restore(tx, &request)?;
        let needs = match request.to {
            Some(_) => "that needs Admin on it, and CreateDoc on the new folder",
            None => "that needs the right to delete it, and CreateDoc on its folder",
        };
        discreetly(tx, &object.node, needs, || {
            let mut objects = restore_object(tx, &object, request.to.as_ref())?;
            let node = tx.node(object.node.id)?;
            if request.recursive {
                objects += restore_content(tx, &node)?;
            }
            Ok(Untrashed { path: veiled_path(tx, &node)?, objects, left: held_in_trash(tx, &node)?.len() as u64 })
        })
    })
}

/// Brings an object back, and a folder with what went to the trash along with it. Returns how many came back.
pub fn restore_object(tx: &WriteTx<'_>, object: &Object, to: Option<&StorePath>) -> Result<u64> {
    let mut restored = match to {
        Some(to) => restore_elsewhere(tx, object, to).map(|()| 1)?,
        None => restore_with_folders(tx, &object.node)?,
    };
    let Some(deleted) = object.node.deleted.filter(|_| object.node.is_folder()) else { return Ok(restored) };
    let mut folders = vec![object.node.id];
    while let Some(folder) = folders.pop() {
        let mut held = tx.trashed_children(folder)?;
        held.retain(|node| node.deleted == Some(deleted));
        for Object { node, .. } in visible_among(tx, held)? {
            restore_in_place(tx, &node)?;
            restored += 1;
            folders.extend(node.is_folder().then_some(node.id));
        }
    }
    Ok(restored)
}

/// A recursive restore may also start from a folder that was never deleted, or is back already.
fn object_to_restore(tx: &ReadTx<'_>, request: &RestoreTrashed) -> Result<Object> {
    let absence = match find_trashed(tx, &request.key) {
        Ok(found) => return found.into_iter().next().ok_or_else(Error::not_found),
        Err(error) => error,
    };
    match (&request.key, &request.to) {
        (TrashKey::Path(path), None) if request.recursive && absence.kind == ErrorKind::NotFound => {
            resolve(tx, path, LastLink::Follow).ok().filter(|object| object.node.is_folder()).ok_or(absence)
        }
        _ => Err(absence),
    }
}

fn restore_with_folders(tx: &WriteTx<'_>, node: &Arc<Node>) -> Result<u64> {
    let mut deleted = tx.ancestry(node)?;
    deleted.retain(|node| !node.is_live());
    deleted.iter().rev().try_for_each(|node| restore_in_place(tx, node))?;
    Ok(deleted.len() as u64)
}

/// Of those that had one name, the last deleted comes back.
fn restore_content(tx: &WriteTx<'_>, top: &Arc<Node>) -> Result<u64> {
    let (mut restored, mut waiting) = (0, vec![Arc::clone(top)]);
    while let Some(folder) = waiting.pop() {
        // What this transaction has restored may be missing from a listing, and still be among the deleted.
        let all = [tx.children(folder.id)?, tx.trashed_children(folder.id)?].concat();
        let live: BTreeMap<_, _> =
            all.into_iter().filter(|it| it.is_live() && it.is_folder()).map(|it| (it.id, it)).collect();
        waiting.extend(visible_among(tx, live.into_values())?.into_iter().map(|object| object.node));
        for Object { node, .. } in held_in_trash(tx, &folder)? {
            if tx.child(folder.id, &node.name)?.is_none() {
                restore_in_place(tx, &node)?;
                restored += 1;
                waiting.extend(node.is_folder().then_some(node));
            }
        }
    }
    Ok(restored)
}

/// The last deleted first.
fn held_in_trash(tx: &ReadTx<'_>, folder: &Node) -> Result<Vec<Object>> {
    let mut held = if folder.is_folder() { tx.trashed_children(folder.id)? } else { Vec::new() };
    held.retain(|node| !node.is_live());
    held.sort_by_key(|node| Reverse(node.deleted.map(|deleted| deleted.at)));
    visible_among(tx, held)
}

fn restore_in_place(tx: &WriteTx<'_>, node: &Arc<Node>) -> Result<()> {
    let object = tx.object(Arc::clone(node), Route::Direct)?;
    let mut folder = Found::node(tx.object(tx.node(node.parent)?, Route::Direct)?);
    if node.role == Role::Original {
        folder.target = Target::Originals(node.parent);
    }
    let (permit, addition) = (tx.authorize(Delete, &object)?, require_adding(tx, &folder, &node.name)?);
    require_free(tx, &folder, &node.name).map_err(|error| error.hint("rename that, or restore with --to"))?;
    restore_at_home(tx, permit, addition)
}

fn restore_elsewhere(tx: &WriteTx<'_>, object: &Object, to: &StorePath) -> Result<()> {
    let permit = tx.authorize(RestoreElsewhere, object)?;
    if object.node.role == Role::Original {
        return Err(Error::new(ErrorKind::Unsupported, "a further original returns only to its own document"));
    }
    let (addition, folder) = require_destination(tx, object, to)?;
    // The object would bring its entries along.
    tx.require(RestoreInto, &folder)?;
    restore_to(tx, permit, addition)
}
