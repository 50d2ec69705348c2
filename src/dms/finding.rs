//! Finding what a name, a path or a place stands for, with the caller's rights.

use std::sync::Arc;

use super::access::Object;
use super::desktop_trash::trash_owner;
use super::routes::DMS;
use super::saving::databases;
use super::transaction::Tx;
use super::{Error, ErrorKind, Place, Result, Route, Spot, StorePath, limits, path};
use crate::catalog::{Body, Name, Node, NodeId};

const COMPANION: &[u8] = b"@dms";

/// Something on the drive.
#[derive(Clone, Debug)]
pub(super) struct Found {
    pub spot: Spot,
    /// The node there. For a spot that is no node: the one whose Read it needs.
    pub object: Object,
}

impl Found {
    pub fn node(object: Object) -> Self {
        Self { spot: Spot::Node(object.node.serial), object }
    }

    pub fn place(&self) -> Place {
        Place { route: self.object.route, spot: self.spot }
    }

    pub fn is_node(&self) -> bool {
        matches!(self.spot, Spot::Node(_))
    }

    pub fn is_folder(&self) -> bool {
        match self.spot {
            Spot::Node(_) => self.object.node.is_folder(),
            spot => !matches!(spot, Spot::Version(..) | Spot::Shortcut(_)),
        }
    }

    /// The parent of the nodes that show in this folder, if any do.
    pub fn container(&self) -> Option<NodeId> {
        match self.spot {
            Spot::Node(_) => self.object.node.is_folder().then_some(self.object.node.id),
            Spot::Originals(document) => Some(document),
            Spot::Gate => self.object.route.anchor().map(NodeId::annex),
            _ => None,
        }
    }

    pub fn at(&self, spot: Spot) -> Self {
        Self { spot, object: self.object.clone() }
    }
}

/// What to do with a link that is the last part of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LastLink {
    Follow,
    Keep,
}

pub(super) fn require_short(name: &Name) -> Result<()> {
    if name.as_bytes().len() > limits::NAME_BYTES {
        return Err(Error::new(ErrorKind::NameTooLong, format!("a name has at most {} bytes", limits::NAME_BYTES)));
    }
    Ok(())
}

impl Tx<'_> {
    /// The visible node that a command's path names.
    pub fn resolve(&self, path: &StorePath, last: LastLink) -> Result<Object> {
        let found = self.walk(path, last)?;
        match found.spot {
            Spot::Node(_) => Ok(found.object),
            Spot::Shortcut(_) => self.resolve(path, LastLink::Follow),
            _ => Err(Error::new(ErrorKind::Invalid, format!("{path} is not a document, folder or link of its own"))),
        }
    }

    /// The visible folder in which a path is to be made, and the name, which is free.
    pub fn resolve_new(&self, path: &StorePath) -> Result<(Object, Name)> {
        let (folder, name) = path.split().ok_or_else(|| Error::new(ErrorKind::Exists, format!("{path} exists")))?;
        let folder = self.resolve(&folder, LastLink::Follow)?;
        self.require_free(&Found::node(folder.clone()), &name)?;
        Ok((folder, name))
    }

    /// Follows a path as the kernel would. Every part of it must be visible.
    pub fn walk(&self, path: &StorePath, last: LastLink) -> Result<Found> {
        let fail = |kind, cause: &str| Error::new(kind, format!("{path}: {cause}"));
        let mut here = Found::node(self.object(self.node(NodeId::ROOT)?, Route::Direct)?);
        let mut above = Vec::new();
        let mut ahead: Vec<Name> = path.parts().rev().map(Name::from).collect();
        let mut followed = 0;
        while let Some(name) = ahead.pop() {
            if name.as_bytes() == b".." {
                let outside = || fail(ErrorKind::Invalid, "it leads out of the drive");
                here = above.pop().ok_or_else(outside)?;
                continue;
            }
            let next = self.visible_child(&here, &name).map_err(|error| fail(error.kind, &error.message))?;
            match self.link_text(&next)?.filter(|_| last == LastLink::Follow || !ahead.is_empty()) {
                None => above.push(std::mem::replace(&mut here, next)),
                Some(text) if text.starts_with(b"/") => {
                    return Err(fail(ErrorKind::Invalid, "a symlink on the way has an absolute target"));
                }
                Some(_) if followed == limits::LINKS_IN_A_PATH => {
                    return Err(fail(ErrorKind::Loop, "too many levels of links"));
                }
                Some(text) => {
                    followed += 1;
                    ahead.extend(path::parts(&text).rev().map(Name::from));
                }
            }
        }
        if above.is_empty() {
            let _ = self.require_visible(&here.object).map_err(|error| fail(error.kind, &error.message))?;
        }
        Ok(here)
    }

    /// What stands at a place that the kernel names, visible or not.
    pub fn locate(&self, place: Place) -> Result<Found> {
        if place.route != Route::Direct {
            self.kernel_knows.set(false);
        }
        let node = match place.spot {
            Spot::Node(serial) => self.node_by_serial(serial)?,
            Spot::Companion(id) | Spot::Versions(id) | Spot::Version(id, _) | Spot::Originals(id) => {
                self.find_node(id)?
            }
            Spot::Shortcut(id) => self.find_node(id)?,
            Spot::Gate => return self.gate(place.route)?.ok_or_else(Error::stale),
            Spot::Dms | Spot::Links | Spot::Granted | Spot::Shared => return self.dms_folder(place.spot),
            // All that can be done there is done by a `Visit`.
            Spot::Trash(..) => return Err(Error::new(ErrorKind::Unsupported, "that cannot be done in the trash")),
        };
        let node = node.filter(|node| node.is_live()).ok_or_else(Error::stale)?;
        Ok(Found { spot: place.spot, object: self.object_on_route(node, place.route)? })
    }

    pub fn locate_visible(&self, place: Place) -> Result<Found> {
        let found = self.locate(place)?;
        let _ = self.require_visible(&found.object)?;
        Ok(found)
    }

    pub fn visible_child(&self, folder: &Found, name: &Name) -> Result<Found> {
        let child = self.any_child(folder, name)?.ok_or_else(Error::not_found)?;
        let _ = self.require_visible(&child.object)?;
        Ok(child)
    }

    /// What a name stands for, visible or not.
    pub fn any_child(&self, folder: &Found, name: &Name) -> Result<Option<Found>> {
        require_short(name)?;
        if !folder.is_folder() {
            return Err(Error::new(ErrorKind::NotAFolder, "a part of the path is not a folder"));
        }
        if folder.place() == Place::ROOT && name.as_bytes() == DMS {
            return self.dms_folder(Spot::Dms).map(Some);
        }
        if folder.container().is_none() {
            return self.virtual_child(folder, name.as_bytes());
        }
        if let Some(object) = self.stored_child(folder, name)? {
            return Ok(Some(Found::node(object)));
        }
        let Some(stem) = name.as_bytes().strip_suffix(COMPANION) else { return Ok(None) };
        let document = self.stored_child(folder, &stem.into())?.filter(|object| object.node.is_document());
        Ok(document.map(|object| Found { spot: Spot::Companion(object.node.id), object }))
    }

    /// The node that shows under a name in a folder that can hold nodes, visible or not.
    pub fn stored_child(&self, folder: &Found, name: &Name) -> Result<Option<Object>> {
        let route = folder.object.route;
        let node = match self.aside_in(folder, name)? {
            Some((aside, document)) => (aside.alias == *name).then_some(document),
            None => self.node_at(folder, name)?,
        };
        node.map(|node| self.object(node, route)).transpose()
    }

    /// As [`Self::stored_child`], with no regard to half-done saves.
    pub fn node_at(&self, folder: &Found, name: &Name) -> Result<Option<Arc<Node>>> {
        if folder.spot == Spot::Gate && self.gate_name(folder.object.route)? == *name {
            return Ok(Some(Arc::clone(&folder.object.node)));
        }
        if let Some(file) = databases::file_at(self, folder, name)? {
            return Ok(Some(file));
        }
        Ok(folder.container().map(|parent| self.child(parent, name)).transpose()?.flatten())
    }

    /// Requires a name that a new node can take. A hidden one is refused, and never said to exist.
    pub fn require_free(&self, folder: &Found, name: &Name) -> Result<()> {
        if matches!(name.as_bytes(), b"" | b"." | b"..") || name.as_bytes().iter().any(|byte| b"/\0".contains(byte)) {
            return Err(Error::new(ErrorKind::Invalid, format!("{name:?} cannot be a name")));
        }
        let taken = match self.any_child(folder, name)? {
            Some(Found { spot: Spot::Companion(_), .. }) => None,
            Some(found) => Some(found.object),
            None => self.aside_in(folder, name)?.map(|(_, node)| self.object(node, folder.object.route)).transpose()?,
        };
        let require_available = |is_available| {
            let verb = format!("use the name {name} in");
            self.require_that(is_available, &folder.object, &verb, "it is not available").map(drop)
        };
        // That user's programs would put what they delete into a folder of this name.
        if folder.place() == Place::ROOT && trash_owner(name).is_some() {
            require_available(false)?;
        }
        let Some(taken) = taken else { return Ok(()) };
        require_available(taken.rights.sees())?;
        Err(Error::new(ErrorKind::Exists, format!("{} exists", self.path_of(&folder.object)?.join(name.as_bytes()))))
    }

    /// What `readlink` gives, for all that shows as a symlink.
    pub fn link_text(&self, found: &Found) -> Result<Option<Vec<u8>>> {
        Ok(match (found.spot, &found.object.node.body) {
            (Spot::Shortcut(_), _) => Some(self.shortcut_text(&found.object.node)),
            (Spot::Node(_), Body::Symlink(text)) => Some(text.clone()),
            (Spot::Node(_), Body::Link(_)) => Some(self.document_link_text(&found.object)?),
            _ => None,
        })
    }
}
