//! Finding what a name, a path or a place stands for, with the caller's rights.

use super::asides::{aside_in, node_at};
use super::past::locate_past;
use super::virtual_folders::{DMS, dms_folder, parse_number, virtual_child};
use crate::catalog::{Body, Name, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::state::ReadTx;
use crate::policy::{
    Found, Location, Object, Route, StorePath, Target, document_link_text, limits, object_on_route, overrides, path_of,
    path_parts, refuse, refuse_name, require_visible, route_root, shortcut_text,
};

const COMPANION: &[u8] = b"@dms";

/// What to do with a link that is the last part of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LastLink {
    Follow,
    Keep,
}

pub fn require_short(name: &Name) -> Result<()> {
    if name.as_bytes().len() > limits::NAME_BYTES {
        return Err(Error::new(ErrorKind::NameTooLong, format!("a name has at most {} bytes", limits::NAME_BYTES)));
    }
    Ok(())
}

/// The visible node that a command's path names.
pub fn resolve(tx: &ReadTx<'_>, path: &StorePath, last: LastLink) -> Result<Object> {
    let found = walk(tx, path, last)?;
    match found.target {
        Target::Node(_) => Ok(found.object),
        Target::Shortcut(_) => resolve(tx, path, LastLink::Follow),
        _ => Err(Error::new(ErrorKind::Invalid, format!("{path} is not a document, folder or link of its own"))),
    }
}

/// Follows a path as the kernel would. Every part of it must be visible.
pub fn walk(tx: &ReadTx<'_>, path: &StorePath, last: LastLink) -> Result<Found> {
    let fail = |kind, cause: &str| Error::new(kind, format!("{path}: {cause}"));
    let mut here = Found::node(tx.object(tx.node(NodeId::ROOT)?, Route::Direct)?);
    let mut above = Vec::new();
    let mut ahead: Vec<Name> = path.parts().rev().map(Name::from).collect();
    let mut followed = 0;
    while let Some(name) = ahead.pop() {
        if name.as_bytes() == b".." {
            let outside = || fail(ErrorKind::Invalid, "it leads out of the drive");
            here = above.pop().ok_or_else(outside)?;
            continue;
        }
        let next = visible_child(tx, &here, &name).map_err(|error| fail(error.kind, &error.message))?;
        match link_text(tx, &next)?.filter(|_| last == LastLink::Follow || !ahead.is_empty()) {
            None => above.push(std::mem::replace(&mut here, next)),
            Some(text) if text.starts_with(b"/") => {
                return Err(fail(ErrorKind::Invalid, "a symlink on the way has an absolute target"));
            }
            Some(_) if followed == limits::LINKS_IN_A_PATH => {
                return Err(fail(ErrorKind::Loop, "too many levels of links"));
            }
            Some(text) => {
                followed += 1;
                ahead.extend(path_parts(&text).rev().map(Name::from));
            }
        }
    }
    if above.is_empty() {
        require_visible(tx, &here.object).map_err(|error| fail(error.kind, &error.message))?;
    }
    Ok(here)
}

/// What stands at a place that the kernel names, visible or not.
pub fn locate(tx: &ReadTx<'_>, location: Location) -> Result<Found> {
    if location.route != Route::Direct {
        tx.note_side_effect();
    }
    let node = match location.target {
        Target::Node(inode) => tx.node_by_inode(inode)?,
        Target::Companion(id) | Target::Versions(id) | Target::Version(id, _) | Target::Originals(id) => {
            tx.find_node(id)?
        }
        Target::Shortcut(id) => tx.find_node(id)?,
        Target::RouteRoot => return route_root(tx, location.route)?.ok_or_else(Error::stale),
        Target::Past(past) => return locate_past(tx, past),
        Target::At | Target::Dms | Target::Links | Target::Granted | Target::Shared => {
            return dms_folder(tx, location.target);
        }
        // All that can be done there is done by a `Visit`.
        Target::Trash(..) => return Err(Error::new(ErrorKind::Unsupported, "that cannot be done in the trash")),
    };
    let node = node.filter(|node| node.is_live()).ok_or_else(Error::stale)?;
    Ok(Found { target: location.target, object: object_on_route(tx, node, location.route)? })
}

pub fn locate_visible(tx: &ReadTx<'_>, location: Location) -> Result<Found> {
    let found = locate(tx, location)?;
    require_visible(tx, &found.object)?;
    Ok(found)
}

pub fn visible_child(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Found> {
    let child = any_child(tx, folder, name)?.ok_or_else(Error::not_found)?;
    require_visible(tx, &child.object)?;
    Ok(child)
}

/// What a name stands for, visible or not.
pub fn any_child(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Found>> {
    require_short(name)?;
    if !folder.is_folder() {
        return Err(Error::new(ErrorKind::NotAFolder, "a part of the path is not a folder"));
    }
    if folder.location() == Location::ROOT && name.as_bytes() == DMS {
        return dms_folder(tx, Target::Dms).map(Some);
    }
    if folder.container().is_none() {
        return virtual_child(tx, folder, name.as_bytes());
    }
    if let Some(object) = stored_child(tx, folder, name)? {
        return Ok(Some(Found::node(object)));
    }
    let Some(stem) = name.as_bytes().strip_suffix(COMPANION) else { return Ok(None) };
    let document = stored_child(tx, folder, &stem.into())?.filter(|object| object.node.is_document());
    Ok(document.map(|object| Found { target: Target::Companion(object.node.id), object }))
}

/// The node that shows under a name in a folder that can hold nodes, visible or not.
pub fn stored_child(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Option<Object>> {
    let route = folder.object.route;
    let node = match aside_in(tx, folder, name)? {
        Some((aside, document)) => (aside.alias == *name).then_some(document),
        None => node_at(tx, folder, name)?,
    };
    node.map(|node| tx.object(node, route)).transpose()
}

/// Requires a name that a new node can take. A hidden one is refused, and never said to exist.
pub fn require_free(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<()> {
    if matches!(name.as_bytes(), b"" | b"." | b"..") || name.as_bytes().iter().any(|byte| b"/\0".contains(byte)) {
        return Err(Error::new(ErrorKind::Invalid, format!("{name:?} cannot be a name")));
    }
    let taken = match any_child(tx, folder, name)? {
        Some(Found { target: Target::Companion(_), .. }) => None,
        Some(found) => Some(found.object),
        None => aside_in(tx, folder, name)?.map(|(_, node)| tx.object(node, folder.object.route)).transpose()?,
    };
    let require_available =
        |is_available| if is_available || overrides(tx) { Ok(()) } else { Err(refuse_name(tx, &folder.object, name)) };
    // That user's programs would put what they delete into a folder of this name.
    if folder.location() == Location::ROOT && trash_owner(name).is_some() {
        require_available(false)?;
    }
    let Some(taken) = taken else { return Ok(()) };
    require_available(taken.rights.sees())?;
    Err(Error::new(ErrorKind::Exists, format!("{} exists", path_of(tx, &folder.object)?.join(name.as_bytes()))))
}

/// What `readlink` gives, for all that shows as a symlink.
pub fn link_text(tx: &ReadTx<'_>, found: &Found) -> Result<Option<Vec<u8>>> {
    Ok(match (found.target, &found.object.node.body) {
        (Target::Shortcut(_), _) => Some(shortcut_text(&found.object.node)),
        (Target::Node(_) | Target::Past(_), Body::Symlink(text)) => Some(text.clone()),
        (Target::Node(_), Body::Link(_)) => Some(document_link_text(tx, &found.object)?),
        _ => None,
    })
}

/// The uid whose trash has this name at the top of the drive.
pub fn trash_owner(name: &Name) -> Option<u32> {
    parse_number(name.as_bytes().strip_prefix(b".Trash-")?)?.try_into().ok()
}

/// The document or further original that a path names.
pub fn resolve_file(tx: &ReadTx<'_>, path: &StorePath) -> Result<Object> {
    let file = resolve(tx, path, LastLink::Follow)?;
    if file.node.version().is_none() || file.node.is_side_file() {
        let (kind, what) = match file.node.is_folder() {
            true => (ErrorKind::IsAFolder, "a folder"),
            false => (ErrorKind::Unsupported, "a program's side file"),
        };
        return Err(Error::new(kind, format!("{path} is {what}, and this needs a document")));
    }
    Ok(file)
}

pub fn visible_node(tx: &ReadTx<'_>, folder: &Found, name: &Name, verb: &str) -> Result<Object> {
    let child = visible_child(tx, folder, name)?;
    if !child.is_node() {
        return Err(refuse(tx, &child.object, &format!("{verb} this view of"), "it is read-only"));
    }
    Ok(child.object)
}
