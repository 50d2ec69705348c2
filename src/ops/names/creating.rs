//! Creating files, folders and symlinks.

use std::sync::Arc;

use crate::catalog::{Body, Name, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{
    Attributes, Dms, Making, NewContent, OpenFile, Opened, Opening, Protection, Saving, WriteTx, allowance_under,
    describe_node, granted_mode, half_saved, hand_out, locate_visible, new_files, protection, require_adding,
    require_creating, require_free, require_room, save, with_room,
};
use crate::policy::{Caller, Found, Location, Permit, WriteContent};
use crate::store::{Deed, FileChange, Outfit, add_file, add_object, first_version};

/// Creates a file and opens it: a document, a further original, a side file, or the second half of a save.
pub fn create_file(
    dms: &Dms,
    caller: &Caller,
    folder: Location,
    name: &Name,
    mode: u32,
    opening: Opening,
) -> Result<(Attributes, OpenFile)> {
    let create = |tx: &WriteTx<'_>| {
        let slot = tx.files.open_files.slot(caller.uid)?;
        let folder = locate_visible(tx, folder)?;
        let (permit, content) = match half_saved(tx, &folder, name, None)? {
            Some(half) => complete_save(tx, &folder, &half, mode)?,
            None => make_file(tx, &folder, name, mode, opening)?,
        };
        let (node, blob) = (Arc::clone(&permit.object().node), content.blob);
        let allowance = allowance_under(tx, require_room(tx, &node)?, Some(node.id));
        let file = tx.files.backend.open_new(tx, &permit, content)?;
        let attributes = describe_node(tx, node.clone(), folder.object.route)?;
        let opened = Opened { node: &node, blob, file, permit: Some(permit) };
        let open = hand_out(tx, attributes.location, opened, opening, slot)?;
        Ok((attributes, open.under(allowance)))
    };
    with_room(dms, || dms.write(caller, create))
}

pub fn create_folder(dms: &Dms, caller: &Caller, folder: Location, name: &Name, mode: u32) -> Result<Attributes> {
    let create = |tx: &WriteTx<'_>| {
        let folder = locate_visible(tx, folder)?;
        require_free(tx, &folder, name)?;
        let outfit = Outfit { mode: Some(mode & 0o7777), ..Outfit::default() };
        let made = add_object(tx, require_adding(tx, &folder, name)?, Body::Folder, outfit)?;
        require_room(tx, &made.node)?;
        describe_node(tx, made.node, made.route)
    };
    with_room(dms, || dms.write(caller, create))
}

pub fn create_symlink(dms: &Dms, caller: &Caller, folder: Location, name: &Name, text: &[u8]) -> Result<Attributes> {
    let create = |tx: &WriteTx<'_>| {
        let folder = locate_visible(tx, folder)?;
        require_free(tx, &folder, name)?;
        let addition = require_creating(tx, &folder, name, Making::UNOPENED)?;
        let made = add_object(tx, addition, Body::Symlink(text.to_vec()), Outfit::default())?;
        require_room(tx, &made.node)?;
        new_files::watch(tx, &made.node, made.route, Vec::new());
        describe_node(tx, made.node, made.route)
    };
    with_room(dms, || dms.write(caller, create))
}

fn complete_save(
    tx: &WriteTx<'_>,
    folder: &Found,
    half: &Saving,
    mode: u32,
) -> Result<(Permit<WriteContent>, NewContent)> {
    let permit = tx.authorize(WriteContent, &half.document)?;
    let content = tx.files.backend.new_content(tx)?;
    save(tx, permit.clone(), folder, half, first_version(tx, content.blob, 0), tx.new_inode()?)?;
    let mode = granted_mode(tx, &*tx.node(half.document.node.id)?, mode);
    let node =
        FileChange::begin(permit.clone()).update(tx, |file| (file.mode, file.writing) = (mode, content.writing))?;
    tx.record(Deed::Saved, &half.document.beside(Arc::clone(&node)))?;
    Ok((permit.follow(node.inode, &node)?, content))
}

fn make_file(
    tx: &WriteTx<'_>,
    folder: &Found,
    name: &Name,
    mode: u32,
    opening: Opening,
) -> Result<(Permit<WriteContent>, NewContent)> {
    // Somebody was quicker, by another route. The kernel then looks again, and opens their file.
    let retry = |error: &Error| error.kind == ErrorKind::Exists && !opening.exclusive;
    require_free(tx, folder, name).map_err(|error| if retry(&error) { Error::stale() } else { error })?;
    let making = Making::of(opening, mode);
    let addition = require_creating(tx, folder, name, making)?;
    let Protection { limits, read } = match addition.role() {
        Role::Ordinary | Role::Side(None) => protection::of_new_file(tx, folder, name, making)?,
        Role::Original | Role::Side(Some(_)) => Protection::default(),
    };
    let content = tx.files.backend.new_content(tx)?;
    // The file is its maker's, so every bit of the mode is theirs to set.
    let outfit = Outfit { mode: Some(mode & 0o7777), limits, writing: Some(content.writing) };
    let permit = add_file(tx, addition, first_version(tx, content.blob, 0), outfit)?;
    new_files::watch(tx, &permit.object().node, folder.object.route, read);
    Ok((permit, content))
}
