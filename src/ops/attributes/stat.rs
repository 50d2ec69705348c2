//! Looking up, and reading and changing what `stat` shows.

use std::cell::Cell;

use crate::catalog::{Name, Node};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{
    AttributeChange, Attributes, Dms, OpenFile, any_child, deleted_but_open, describe, describe_node, granted_mode,
    has_set_id, is_being_written, is_keeping_owner, is_mappable_by_others, lingering_attributes, link_text, locate,
    locate_across_saves, locate_visible, reconsider_copy, without_set_id,
};
use crate::policy::{Caller, ChangeAttributes, Found, Location, Target, folder_path, refuse, require_visible};
use crate::store::{Deed, Notice, put_attributes};

pub fn look_up(dms: &Dms, caller: &Caller, folder: Location, name: &Name) -> Result<Attributes> {
    let refused = Cell::new(None);
    let outcome = dms.read(caller, |tx| {
        let folder = locate(tx, folder)?;
        let child = any_child(tx, &folder, name)?.ok_or_else(Error::not_found)?;
        if let Err(hidden) = require_visible(tx, &child.object) {
            refused.set(child.is_folder().then(|| folder_path(tx, &child).ok()).flatten());
            return Err(hidden);
        }
        describe(tx, &child)
    });
    dms.publish(caller, refused.take().map(Notice::Refused).into_iter().collect());
    outcome
}

pub fn attributes(dms: &Dms, caller: &Caller, location: Location) -> Result<Attributes> {
    dms.read(caller, |tx| match locate(tx, location) {
        // An unknown uid sees an empty drive, not a broken one.
        Ok(found) if found.object.rights.sees() || location == Location::ROOT => describe(tx, &found),
        located => match lingering_attributes(tx, location)? {
            Some(attributes) => Ok(attributes),
            None => require_visible(tx, &located?.object).and(Err(Error::not_found())),
        },
    })
}

pub fn read_link(dms: &Dms, caller: &Caller, location: Location) -> Result<Vec<u8>> {
    let text = dms.read(caller, |tx| link_text(tx, &locate_visible(tx, location)?))?;
    text.ok_or_else(|| Error::new(ErrorKind::Invalid, "not a link"))
}

pub fn set_attributes(dms: &Dms, caller: &Caller, location: Location, change: AttributeChange) -> Result<Attributes> {
    if change == AttributeChange::default() {
        return attributes(dms, caller, location);
    }
    let sets_id = change.mode.is_some_and(has_set_id);
    if let (true, Target::Node(inode)) = (sets_id, location.target) {
        // Stored later, what has been written so far would clear the bits again.
        dms.files.backend.flush(dms, inode, Some(caller.uid))?;
    }
    dms.write(caller, |tx| {
        let Found { target, object } =
            deleted_but_open(tx, location)?.map_or_else(|| locate_across_saves(tx, location), Ok)?;
        if !matches!(target, Target::Node(_)) {
            return Err(refuse(tx, &object, "change this view of", "it is read-only"));
        }
        let permit = tx.authorize(ChangeAttributes, &object)?;
        let mut change = change;
        if let Some(owner) = change.uid.filter(|uid| *uid != object.node.uid && !tx.identity.is_administrator) {
            if !is_keeping_owner(tx, &object, owner)? {
                return Err(Error::new(ErrorKind::NotPermitted, "the owner is the creator"));
            }
            change.uid = Some(object.node.uid);
        }
        let mut node = match change.modified.is_some() || sets_id {
            true => tx.files.backend.absorb_writes(tx, &object.node)?,
            false => Node::clone(&object.node),
        };
        // The audit log has the opening of a file that its author is still writing.
        if !is_being_written(tx, &node) || node.version().is_none_or(|version| version.author != tx.identity.actor) {
            let (AttributeChange { mode, uid, gid, .. }, times) =
                (change, change.accessed.or(change.modified).is_some());
            tx.record(Deed::ChangedAttributes { mode: mode.map(|mode| mode & 0o7777), uid, gid, times }, &object)?;
        }
        if change.uid.or(change.gid).is_some() && !node.is_folder() {
            node.mode = without_set_id(node.mode);
        }
        (node.uid, node.gid) = (change.uid.unwrap_or(node.uid), change.gid.unwrap_or(node.gid));
        if let Some(mode) = change.mode {
            // The bytes may be, or become, other than those that the caller means.
            let is_unsure = sets_id && (target != location.target || is_mappable_by_others(tx, &node));
            node.mode = granted_mode(tx, &node, if is_unsure { without_set_id(mode) } else { mode });
        }
        node.accessed = change.accessed.unwrap_or(node.accessed);
        node.modified = change.modified.unwrap_or(node.modified);
        put_attributes(tx, permit, &node)?;
        if let Some(modified) = change.modified {
            reconsider_copy(tx, &object, modified)?;
        }
        if target != location.target {
            // The answer is about the inode that was asked about, which a save has replaced.
            tx.announce(Notice::Attributes(object.node.inode));
            return lingering_attributes(tx, location)?.ok_or_else(Error::stale);
        }
        describe_node(tx, tx.node(object.node.id)?, object.route)
    })
}

/// The attributes as the file's opener sees them.
pub fn attributes_by_handle(dms: &Dms, open: &OpenFile) -> Result<Attributes> {
    let (caller, location) = open.opener();
    attributes(dms, caller, location)
}
