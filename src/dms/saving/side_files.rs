//! Which files are side files, whose they are, and who may make them.

use std::sync::Arc;

use jiff::Timestamp;

use super::patterns::{Creation, Making};
use super::{databases, protection, spelling};
use crate::acl::{Acl, Activity, Cause, Entry};
use crate::catalog::{Node, NodeId, Role};
use crate::dms::access::Object;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Name, Result, Route, Spot};

/// Word's owner file: in a long name, this takes the place of the first one or two characters.
const OWNER_FILE: &[u8] = b"~$";

/// If a file made like this would be a side file, requires the right to make it and says whose it would be.
pub fn require(tx: &Tx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Option<(Permit, Role)>> {
    if folder.container().is_none() {
        return Ok(None);
    }
    if let Some(listed) = require_listed(tx, folder, name, making.creation)? {
        return Ok(Some(listed));
    }
    let adding = if folder.is_node() { Activity::CREATE_DOC } else { Activity::WRITE_FILE };
    let may_add = folder.spot != Spot::Gate && folder.object.rights.has(adding);
    if let Some(database) = open_database(tx, folder, name)? {
        // A reader needs these files too, and must not keep them from the writers.
        let permit = match may_add && !database.rights.has(Activity::WRITE) {
            true => tx.require(&folder.object, adding, "create in")?,
            false => tx.require(&database, Activity::WRITE, "change")?,
        };
        return Ok(Some((permit, Role::Side(Some(database.node.id)))));
    }
    if may_add { Ok(None) } else { require_for_saving(tx, folder, name, making) }
}

/// The document that a side file's listed name stands for.
pub fn listed_document(tx: &Tx<'_>, folder: &Found, file: &Node) -> Result<Option<Arc<Node>>> {
    for stem in tx.fits(file.name.as_bytes(), Creation::Any)?.iter().filter_map(|fit| fit.document) {
        if let Some(document) = named_document(tx, folder, &file.name, stem)? {
            return Ok(Some(document.node));
        }
    }
    Ok(None)
}

/// Turns a side file into a document or an original, or into another document's side file. It keeps its protection.
pub fn recast(tx: &Tx<'_>, permit: &Permit, side_file: &Arc<Node>, role: Role) -> Result<Arc<Node>> {
    if role == Role::Original && side_file.version().is_none() {
        return Err(Error::new(ErrorKind::NotPermitted, "an original is a plain file"));
    }
    let entry = tx.identity.actor.user().filter(|_| role == Role::Ordinary).map(Entry::of_creator);
    let mut acl = Acl { entries: entry.as_slice().to_vec(), ..Acl::default() };
    if role != Role::Original && side_file.version().is_some() {
        acl.limits = side_file.acl.limits.clone();
        if side_file.role != Role::Side(None) {
            acl.add_limits(protection::limits_from(tx, side_file, Cause::NamedAfter)?);
        }
    }
    let recast = tx.edit(permit)?.update(side_file.id, |node| {
        (node.role, node.acl, node.creator) = (role, acl, tx.identity.actor);
        node.is_provisional = role == Role::Side(None);
    })?;
    if role == Role::Ordinary {
        // It was nobody's document when its metadata was set, so no guard has been asked yet.
        let document = tx.object(Arc::clone(&recast), Route::Direct)?;
        tx.metadata(&recast)?.iter().try_for_each(|(key, _)| tx.require_guard(&document, key))?;
    }
    Ok(recast)
}

impl Tx<'_> {
    /// `cp -p` and `mv` create files just as `sed` and Qt create their temp files. What gives a copy away is that it
    /// is opened for writing only, and then dated back. It becomes the document that it was meant to be.
    pub(in crate::dms) fn reconsider_copy(&self, file: &Object, modified: Timestamp) -> Result<()> {
        let node = &file.node;
        let is_copy = node.is_side_file()
            && self.is_being_written(node)
            && node.creator == self.identity.actor
            && node.version().is_some_and(|version| modified < version.time)
            && !self.dms.open_files.is_mappable(node.serial)
            && !is_dot_file(&node.name)
            && node.parent.is_node()
            && self.fits(node.name.as_bytes(), Creation::Exclusive)?.is_empty();
        if is_copy {
            let folder = self.object(self.node(node.parent)?, file.route)?;
            if folder.node.is_folder() && folder.rights.has(Activity::CREATE_DOC) {
                recast(self, &self.require(&folder, Activity::CREATE_DOC, "create in")?, node, Role::Ordinary)?;
            }
        }
        Ok(())
    }
}

fn require_listed(tx: &Tx<'_>, folder: &Found, name: &Name, creation: Creation) -> Result<Option<(Permit, Role)>> {
    let mut is_private = false;
    for fit in tx.fits(name.as_bytes(), creation)? {
        if let Some(document) = fit.document.map(|stem| named_document(tx, folder, name, stem)).transpose()?.flatten() {
            return Ok(Some((tx.require_saving(&document)?, Role::Side(Some(document.node.id)))));
        }
        // `db.sqlite` has the shape of Qt's temp files, and is none where there is no `db`.
        is_private |= fit.creation == Creation::Any || fit.document.is_none() || is_dot_file(name);
    }
    let Some(container) = folder.container().filter(|_| is_private) else { return Ok(None) };
    let needed = if folder.is_node() { Activity::CREATE_DOC } else { Activity::WRITE };
    let allowed = folder.object.rights.held.contains(needed)
        || (!tx.identity.is_administrator
            && may_write_any(tx, folder, tx.listing(container)?.children.values().copied())?);
    let reason = "that needs CreateDoc on it, or Write on a document in it";
    Ok(Some((tx.require_that(allowed, &folder.object, "make side files in", reason)?, Role::Side(None))))
}

/// For a caller who may add nothing lasting to the folder: the files by which a program of any name saves.
fn require_for_saving(tx: &Tx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Option<(Permit, Role)>> {
    let Some(container) = folder.container() else { return Ok(None) };
    let listing = tx.listing(container)?;
    let start = (folder.spot == Spot::Gate).then(|| tx.gate_name(folder.object.route)).transpose()?;
    let exists =
        |stem: &[u8]| listing.children.contains_key(stem) || start.as_ref().is_some_and(|it| it.as_bytes() == stem);
    for stem in spelling::namesakes(name.as_bytes()).filter(|stem| exists(stem)) {
        let document = document_at(tx, folder, &stem.into())?.filter(|document| document.rights.has(Activity::WRITE));
        if let Some(document) = document.filter(|_| !spelling::keeps_kind(stem, name.as_bytes())) {
            return Ok(Some((tx.require_saving(&document)?, Role::Side(Some(document.node.id)))));
        }
    }
    // `cp -p` creates its copy in almost the same way, but only for writing.
    let is_temp =
        making.is_as_mkstemp() || (making.creation == Creation::Private && spelling::looks_random(name.as_bytes()));
    let is_saving = is_temp
        && match folder.is_node() {
            true => may_write_any(tx, folder, tx.dms.uses.files(tx.identity.actor, container))?,
            false => folder.object.rights.has(Activity::WRITE),
        };
    is_saving.then(|| Ok((tx.require_visible(&folder.object)?, Role::Side(None)))).transpose()
}

/// Whether the caller may write one of these nodes of the folder, or the document that it is a link to.
fn may_write_any(tx: &Tx<'_>, folder: &Found, nodes: impl IntoIterator<Item = NodeId>) -> Result<bool> {
    for id in nodes {
        let Some(node) = tx.find_node(id)? else { continue };
        // LibreOffice makes its temp file beside the link that it was given, not beside the link's target.
        let origin = tx.find_origin(&node)?;
        let saved = origin.as_ref().unwrap_or(&node);
        let is_saved = saved.is_document() && origin.as_ref().is_none_or(|origin| origin.is_live());
        if is_saved && tx.rights_of(&tx.identity, &node, folder.object.route)?.has(Activity::WRITE) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The database that the caller has open, and for which SQLite would make a file of this name.
fn open_database(tx: &Tx<'_>, folder: &Found, name: &Name) -> Result<Option<Object>> {
    let Some((stem, _)) = databases::split(name) else { return Ok(None) };
    let is_open = |node: &Node| tx.dms.uses.usage(tx.identity.actor, node.parent, node.id).is_open();
    Ok(document_at(tx, folder, &stem.into())?.filter(|database| is_open(&database.node)))
}

/// The visible document, original or link that `stem`, a part of `name`, stands for.
fn named_document(tx: &Tx<'_>, folder: &Found, name: &Name, stem: &[u8]) -> Result<Option<Object>> {
    let exact = document_at(tx, folder, &stem.into())?;
    let Some(container) = folder.container().filter(|_| exact.is_none() && name.as_bytes().starts_with(OWNER_FILE))
    else {
        return Ok(exact);
    };
    let mut others: Vec<Name> = tx.listing(container)?.children.keys().cloned().collect();
    others.extend(folder.object.route.anchor().map(|_| tx.gate_name(folder.object.route)).transpose()?);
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

fn document_at(tx: &Tx<'_>, folder: &Found, name: &Name) -> Result<Option<Object>> {
    let node = tx.node_at(folder, name)?.filter(|node| !node.is_side_file());
    let node = node.filter(|node| node.version().is_some() || node.origin().is_some());
    Ok(node.map(|node| tx.object(node, folder.object.route)).transpose()?.filter(|object| object.rights.sees()))
}

fn is_dot_file(name: &Name) -> bool {
    name.as_bytes().starts_with(b".")
}
