//! Inodes that outlive their name, or the caller's rights: those that are open, and those just replaced by a save.

use std::sync::Arc;

use super::OpenFile;
use super::overtaking::document_behind;
use super::writers::Part;
use crate::catalog::Node;
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Attributes, Dms, ErrorKind, Place, Result, Route, Spot};

impl Dms {
    /// The attributes as the file's opener sees them.
    pub fn attributes_by_handle(&self, open: &OpenFile) -> Result<Attributes> {
        self.attributes(&open.caller, open.place)
    }
}

impl Tx<'_> {
    /// `fstat` names no handle, so whoever has the inode open is answered.
    pub(in crate::dms) fn lingering_attributes(&self, place: Place) -> Result<Option<Attributes>> {
        let Spot::Node(serial) = place.spot else { return Ok(None) };
        let files = &self.dms.open_files;
        let serial = files.meant_by(serial, self.caller.uid);
        let Some(file) = files.held_by(serial, self.caller.uid) else {
            return Ok(self.just_replaced(place)?.map(|(_, old)| Attributes::of(&old, place)));
        };
        let attributes = match self.node_by_serial(serial)? {
            Some(node) => Some(Attributes::of(&*self.as_written(&node)?, place)),
            None => {
                files.retired(serial).map(|retired| Attributes { links: 0, ..Attributes::of(&retired.node, place) })
            }
        };
        let size = file.metadata()?.len();
        Ok(attributes.map(|attributes| Attributes { size, blocks: size.div_ceil(512), ..attributes }))
    }

    /// `fchmod` and `futimens` name no handle either, and reach a file in the trash if the caller has it open.
    pub(in crate::dms) fn deleted_but_open(&self, place: Place) -> Result<Option<Found>> {
        let Spot::Node(serial) = place.spot else { return Ok(None) };
        let is_held = || self.dms.open_files.held_by(serial, self.caller.uid).is_some();
        let node = self.node_by_serial(serial)?.filter(|node| !node.is_live() && is_held());
        node.map(|node| self.object_on_route(node, place.route).map(Found::node)).transpose()
    }

    /// As [`Self::locate_visible`], for what belongs to a document and not to its content, and so outlasts a save.
    pub(in crate::dms) fn locate_across_saves(&self, place: Place) -> Result<Found> {
        match self.locate_visible(place) {
            Err(error) if error.kind == ErrorKind::Stale => match self.being_saved(place)? {
                Some(document) => Ok(document),
                None => Ok(self.just_replaced(place)?.ok_or(error)?.0),
            },
            located => located,
        }
    }

    /// The document that the caller is saving through an inode that it no longer has. `cp -p` sets its times so.
    fn being_saved(&self, place: Place) -> Result<Option<Found>> {
        let Spot::Node(inode) = place.spot else { return Ok(None) };
        let (files, actor) = (&self.dms.open_files, self.identity.actor);
        let serial = files.meant_by(inode, self.caller.uid);
        if files
            .find_writer(serial, |writer| (writer.actor == actor && writer.part == Part::Saving).then_some(()))
            .is_none()
        {
            return Ok(None);
        }
        self.kernel_knows.set(false);
        document_behind(self, serial)?.map_or(Ok(None), |document| self.visible_on(document, place.route))
    }

    fn visible_on(&self, document: Arc<Node>, route: Route) -> Result<Option<Found>> {
        if !document.is_live() {
            return Ok(None);
        }
        let document = Found::node(self.object_on_route(document, route)?);
        self.require_visible(&document.object).map(|_| Some(document))
    }

    /// A save may fall between a program's look-up and its `open`, and the program must get the old content, not an
    /// error. Returns the document, which the caller can see, and the node as it was.
    ///
    /// Not so if the kernel may still have the old inode under the name: then an error makes it look again.
    pub(super) fn just_replaced(&self, place: Place) -> Result<Option<(Found, Arc<Node>)>> {
        let Spot::Node(serial) = place.spot else { return Ok(None) };
        let retired = self.dms.open_files.retired(serial).filter(|retired| retired.is_fresh());
        let is_no_cached_name = place.route != Route::Direct || self.caller.has_just_looked_up;
        let Some(old) = retired.filter(|retired| retired.kernel_knows || is_no_cached_name) else {
            return Ok(None);
        };
        let Some(document) = self.find_node(old.node.id)? else { return Ok(None) };
        Ok(self.visible_on(document, place.route)?.map(|document| (document, old.node)))
    }
}
