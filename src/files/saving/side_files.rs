//! Which files are side files, whose they are, and who may make them.

use std::sync::Arc;

use jiff::Timestamp;

use super::patterns::{Creation, Making, patterns_fitting};
use super::{protection, spelling};
use crate::acl::{Acl, Activity, Cause};
use crate::catalog::{self, Name, Node, NodeId, Role};
use crate::error::Result;
use crate::files::naming::asides::node_at;
use crate::files::naming::databases;
use crate::files::naming::destination::require_adding;
use crate::files::state::{ReadTx, WriteTx};
use crate::files::written::is_being_written;
use crate::policy::{
    AddFileBeside, AddSideFile, AddTempFile, Addition, AddsSideFiles, CreateIn, Found, Move, Object, Permit, Route,
    Target, find_origin, refuse, require_guard, route_root_name, split_database_file,
};
use crate::store::{move_to, recast_as};

/// Word's owner file: in a long name, this takes the place of the first one or two characters.
const OWNER_FILE: &[u8] = b"~$";

/// If a file made like this would be a side file, requires the right to make it and says whose it would be.
fn require(tx: &ReadTx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Option<Addition>> {
    if folder.container().is_none() {
        return Ok(None);
    }
    if let Some(listed) = require_listed(tx, folder, name, making.creation)? {
        return Ok(Some(listed));
    }
    let adding = if folder.is_node() { Activity::CREATE_DOC } else { Activity::WRITE_FILE };
    let may_add = folder.target != Target::RouteRoot && folder.object.rights.has(adding);
    if let Some(database) = open_database(tx, folder, name)? {
        // A reader needs these files too, and must not keep them from the writers.
        let (at, document) = (databases::location(tx, folder, name)?, Some(database.node.id));
        return Ok(Some(match may_add && !database.rights.has(Activity::WRITE) {
            true => Addition::of_side_file(tx.authorize(AddTempFile, &folder.object)?, at, document),
            false => Addition::of_side_file(tx.authorize(AddFileBeside, &database)?, at, document),
        }));
    }
    if may_add { Ok(None) } else { require_for_saving(tx, folder, name, making) }
}

/// The document that a side file's listed name stands for.
pub fn listed_document(tx: &ReadTx<'_>, folder: &Found, file: &Node) -> Result<Option<Arc<Node>>> {
    for stem in patterns_fitting(tx, file.name.as_bytes(), Creation::Any)?.iter().filter_map(|fit| fit.document) {
        if let Some(document) = named_document(tx, folder, &file.name, stem)? {
            return Ok(Some(document.node));
        }
    }
    Ok(None)
}

/// Gives a side file a new name, and with that perhaps another role. It keeps its protection.
pub fn recast(tx: &WriteTx<'_>, permit: Permit<Move>, addition: Addition) -> Result<Arc<Node>> {
    let (side_file, role) = (Arc::clone(&permit.object().node), addition.role());
    if role == side_file.role {
        return move_to(tx, permit, addition);
    }
    let mut acl = Acl::default();
    if role != Role::Original && side_file.version().is_some() {
        acl.limits = side_file.acl.limits.clone();
        if side_file.role != Role::Side(None) {
            acl.add_limits(protection::limits_from(tx, &side_file, Cause::NamedAfter)?);
        }
    }
    let recast = recast_as(tx, permit, addition, acl.limits)?;
    if role == Role::Ordinary {
        // It was nobody's document when its metadata was set, so no guard has been asked yet.
        let document = tx.object(Arc::clone(&recast), Route::Direct)?;
        catalog::metadata(tx, &recast)?.iter().try_for_each(|(key, _)| require_guard(tx, &document, key))?;
    }
    Ok(recast)
}

/// `cp -p` and `mv` create files just as `sed` and Qt create their temp files. What gives a copy away is that it
/// is opened for writing only, and then dated back. It becomes the document that it was meant to be.
pub fn reconsider_copy(tx: &WriteTx<'_>, file: &Object, modified: Timestamp) -> Result<()> {
    let node = &file.node;
    let is_copy = node.is_side_file()
        && is_being_written(tx, node)
        && node.creator == tx.identity.actor
        && node.version().is_some_and(|version| modified < version.time)
        && !tx.files.open_files.is_mappable(node.inode)
        && !is_dot_file(&node.name)
        && node.parent.is_node()
        && patterns_fitting(tx, node.name.as_bytes(), Creation::Exclusive)?.is_empty();
    if is_copy {
        let folder = tx.object(tx.node(node.parent)?, file.route)?;
        if folder.node.is_folder() && folder.rights.has(Activity::CREATE_DOC) {
            let addition = Addition::in_folder(tx.authorize(CreateIn, &folder)?, node.name.clone());
            recast(tx, tx.authorize(Move, file)?, addition)?;
        }
    }
    Ok(())
}

fn require_listed(tx: &ReadTx<'_>, folder: &Found, name: &Name, creation: Creation) -> Result<Option<Addition>> {
    let mut is_private = false;
    for fit in patterns_fitting(tx, name.as_bytes(), creation)? {
        if let Some(document) = fit.document.map(|stem| named_document(tx, folder, name, stem)).transpose()?.flatten() {
            return bound_to(tx, &document, folder, name).map(Some);
        }
        // `db.sqlite` has the shape of Qt's temp files, and is none where there is no `db`.
        is_private |= fit.creation == Creation::Any || fit.document.is_none() || is_dot_file(name);
    }
    let Some(container) = folder.container().filter(|_| is_private) else { return Ok(None) };
    if !folder.is_node() {
        return private(tx, tx.authorize(AddFileBeside, &folder.object)?, folder, name).map(Some);
    }
    if let Some(permit) = tx.try_authorize(AddTempFile, &folder.object)? {
        return private(tx, permit, folder, name).map(Some);
    }
    match any_to_save(tx, folder, tx.listing(container)?.children.values().copied())? {
        Some(permit) => private(tx, permit, folder, name).map(Some),
        None => {
            let reason = "that needs CreateDoc on it, or Write on a document in it";
            Err(refuse(tx, &folder.object, "make side files in", reason))
        }
    }
}

/// For a caller who may add nothing lasting to the folder: the files by which a program of any name saves.
fn require_for_saving(tx: &ReadTx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Option<Addition>> {
    let Some(container) = folder.container() else { return Ok(None) };
    let listing = tx.listing(container)?;
    let start = (folder.target == Target::RouteRoot).then(|| route_root_name(tx, folder.object.route)).transpose()?;
    let exists =
        |stem: &[u8]| listing.children.contains_key(stem) || start.as_ref().is_some_and(|it| it.as_bytes() == stem);
    for stem in spelling::namesakes(name.as_bytes()).filter(|stem| exists(stem)) {
        let document = document_at(tx, folder, &stem.into())?.filter(|document| document.rights.has(Activity::WRITE));
        if let Some(document) = document.filter(|_| !spelling::keeps_kind(stem, name.as_bytes())) {
            return bound_to(tx, &document, folder, name).map(Some);
        }
    }
    // `cp -p` creates its copy in almost the same way, but only for writing.
    let is_temp =
        making.is_as_mkstemp() || (making.creation == Creation::Private && spelling::looks_random(name.as_bytes()));
    let permit = match (is_temp, folder.is_node()) {
        (true, true) => any_to_save(tx, folder, tx.files.uses.files(tx.identity.actor, container))?,
        (true, false) => tx.try_authorize(AddFileBeside, &folder.object)?,
        (false, _) => None,
    };
    permit.map(|permit| private(tx, permit, folder, name)).transpose()
}

/// The database that the caller has open, and for which SQLite would make a file of this name.
fn open_database(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Object>> {
    let Some((stem, _)) = split_database_file(name) else { return Ok(None) };
    let is_open = |node: &Node| tx.files.uses.usage(tx.identity.actor, node.parent, node.id).is_open();
    Ok(document_at(tx, folder, &stem.into())?.filter(|database| is_open(&database.node)))
}

/// The visible document, original or link that `stem`, a part of `name`, stands for.
fn named_document(tx: &ReadTx<'_>, folder: &Found, name: &Name, stem: &[u8]) -> Result<Option<Object>> {
    let exact = document_at(tx, folder, &stem.into())?;
    let Some(container) = folder.container().filter(|_| exact.is_none() && name.as_bytes().starts_with(OWNER_FILE))
    else {
        return Ok(exact);
    };
    let mut others: Vec<Name> = tx.listing(container)?.children.keys().cloned().collect();
    others.extend(folder.object.route.anchor().map(|_| route_root_name(tx, folder.object.route)).transpose()?);
    others.retain(|other| {
        let start = other.as_bytes().strip_suffix(stem).map(String::from_utf8_lossy);
        start.is_some_and(|start| matches!(start.chars().count(), 1 | 2)) && other != name
    });
    match &others[..] {
        [only] => document_at(tx, folder, only),
        // With two candidates the name is nobody's.
        _ => Ok(None),
    }
}

fn document_at(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Object>> {
    let node = node_at(tx, folder, name)?.filter(|node| !node.is_side_file());
    let node = node.filter(|node| node.version().is_some() || node.origin().is_some());
    Ok(node.map(|node| tx.object(node, folder.object.route)).transpose()?.filter(|object| object.rights.sees()))
}

fn is_dot_file(name: &Name) -> bool {
    name.as_bytes().starts_with(b".")
}

/// For a file that is to have the rights of `document`.
fn bound_to(tx: &ReadTx<'_>, document: &Object, folder: &Found, name: &Name) -> Result<Addition> {
    let permit = tx.authorize(AddSideFile, document)?;
    Ok(Addition::of_side_file(permit, databases::location(tx, folder, name)?, Some(document.node.id)))
}

/// For a file that is to be its maker's alone.
fn private(tx: &ReadTx<'_>, permit: Permit<impl AddsSideFiles>, folder: &Found, name: &Name) -> Result<Addition> {
    Ok(Addition::of_side_file(permit, databases::location(tx, folder, name)?, None))
}

/// The permit to save one of these nodes of the folder, or the document that it is a link to.
fn any_to_save(
    tx: &ReadTx<'_>,
    folder: &Found,
    nodes: impl IntoIterator<Item = NodeId>,
) -> Result<Option<Permit<AddFileBeside>>> {
    for id in nodes {
        let Some(node) = tx.find_node(id)? else { continue };
        // LibreOffice makes its temp file beside the link that it was given, not beside the link's target.
        let origin = find_origin(tx, &node)?;
        let saved = origin.as_ref().unwrap_or(&node);
        if saved.is_document() && origin.as_ref().is_none_or(|origin| origin.is_live()) {
            let object = tx.object(node, folder.object.route)?;
            if object.rights.has(Activity::WRITE) {
                return tx.authorize(AddFileBeside, &object).map(Some);
            }
        }
    }
    Ok(None)
}

/// As [`require_adding`], for a name that may be a side file's.
pub fn require_creating(tx: &ReadTx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Addition> {
    require(tx, folder, name, making)?.map_or_else(|| require_adding(tx, folder, name), Ok)
}
