//! Creating files, folders and symlinks.

use std::sync::Arc;

use crate::acl::{Acl, Activity};
use crate::catalog::{Body, Node, Role, Serial, Writing};
use crate::dms::audit::Action;
use crate::dms::files::set_id::granted_mode;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::saving::patterns::Making;
use crate::dms::saving::protection::{self, Protection};
use crate::dms::saving::{databases, new_files, side_files};
use crate::dms::transaction::Tx;
use crate::dms::{Attributes, Caller, Dms, Error, ErrorKind, Name, OpenFile, Opening, Place, Result, Spot};

impl Dms {
    /// Creates a file and opens it: a document, a further original, a side file, or the second half of a save.
    pub fn create_file(
        &self,
        caller: &Caller,
        folder: Place,
        name: &Name,
        mode: u32,
        opening: Opening,
    ) -> Result<(Attributes, OpenFile)> {
        let seat = self.open_files.seat(caller.uid)?;
        self.change(caller, |tx| {
            let folder = tx.locate_visible(folder)?;
            let (resumed, making) = (tx.half_saved(&folder, name, None)?, Making::of(opening, mode));
            let (permit, role) = match &resumed {
                Some(half) => (tx.require_saving(&half.document)?, Role::Ordinary),
                None => {
                    // Somebody was quicker, by another route. The kernel then looks again, and opens their file.
                    let retry = |error: &Error| error.kind == ErrorKind::Exists && !opening.exclusive;
                    tx.require_free(&folder, name)
                        .map_err(|error| if retry(&error) { Error::stale() } else { error })?;
                    tx.require_creating(&folder, name, making)?
                }
            };
            // A shared store's file stays empty until its draft is sent.
            let made = (!self.is_shared()).then(|| self.content.spare_blob()).transpose()?;
            let blob = made.as_ref().map_or_else(|| self.content.empty_blob(), |(blob, _)| tx.adopt(*blob));
            let writing = if made.is_some() { Writing::Yes } else { Writing::No };
            let begin = |node: &mut Node| (node.mode, node.writing) = (granted_mode(tx, node, mode), writing);
            let node = match resumed {
                Some(half) => {
                    let writer = tx.edit(&permit)?;
                    tx.save(&permit, &folder, &half, tx.first_version(blob, 0), Serial(writer.new_id()?))?;
                    let node = writer.update(half.document.node.id, begin)?;
                    tx.record(Action::Save, &half.document.beside(Arc::clone(&node)), None)?;
                    node
                }
                None => {
                    let Protection { limits, read } = match role {
                        Role::Ordinary | Role::Side(None) => protection::of_new_file(tx, &folder, name, making)?,
                        Role::Original | Role::Side(Some(_)) => Protection::default(),
                    };
                    let node =
                        tx.add_to(&permit, &folder, name, Body::File(tx.first_version(blob, 0)), role, |node| {
                            begin(node);
                            node.acl.limits = limits;
                        })?;
                    new_files::watch(tx, &node, folder.object.route, read);
                    node
                }
            };
            let file = match made {
                Some((_, file)) => {
                    tx.expect_settling(node.id);
                    file
                }
                None => tx.begin_draft(&node)?,
            };
            let attributes = tx.attributes_of(node.clone(), folder.object.route)?;
            let open = tx.hand_out(attributes.place, &node, blob, file, opening, seat);
            Ok((attributes, open))
        })
    }

    pub fn create_folder(&self, caller: &Caller, folder: Place, name: &Name, mode: u32) -> Result<Attributes> {
        self.change(caller, |tx| {
            let folder = tx.locate_visible(folder)?;
            tx.require_free(&folder, name)?;
            let (permit, role) = tx.require_adding(&folder)?;
            let node = tx.add_to(&permit, &folder, name, Body::Folder, role, |node| node.mode = mode & 0o7777)?;
            tx.attributes_of(node, folder.object.route)
        })
    }

    pub fn create_symlink(&self, caller: &Caller, folder: Place, name: &Name, text: &[u8]) -> Result<Attributes> {
        self.change(caller, |tx| {
            let folder = tx.locate_visible(folder)?;
            tx.require_free(&folder, name)?;
            let (permit, role) = tx.require_creating(&folder, name, Making::UNOPENED)?;
            let node = tx.add_to(&permit, &folder, name, Body::Symlink(text.to_vec()), role, |_| ())?;
            new_files::watch(tx, &node, folder.object.route, Vec::new());
            tx.attributes_of(node, folder.object.route)
        })
    }
}

impl Tx<'_> {
    /// Requires the right to give a folder something lasting, and says what that would be.
    pub(in crate::dms) fn require_adding(&self, folder: &Found) -> Result<(Permit, Role)> {
        let object = &folder.object;
        match folder.spot {
            Spot::Node(_) => Ok((self.require(object, Activity::CREATE_DOC, "create in")?, Role::Ordinary)),
            Spot::Originals(_) => {
                let permit = self.require(object, Activity::WRITE_FILE, "add originals to")?;
                self.require_not_checked_out(object, "add originals to")?;
                Ok((permit, Role::Original))
            }
            _ => Err(self.refuse(object, "create beside", "this folder is only a view")),
        }
    }

    /// As [`Self::require_adding`], for a name that may be a side file's.
    pub(super) fn require_creating(&self, folder: &Found, name: &Name, making: Making) -> Result<(Permit, Role)> {
        side_files::require(self, folder, name, making)?.map_or_else(|| self.require_adding(folder), Ok)
    }

    fn add_to(
        &self,
        permit: &Permit,
        folder: &Found,
        name: &Name,
        body: Body,
        role: Role,
        finish: impl FnOnce(&mut Node),
    ) -> Result<Arc<Node>> {
        let (parent, name) = databases::location(self, folder, name)?;
        let mut node = self.draft(permit, parent, name, body)?;
        if role == Role::Original && node.version().is_none() {
            return Err(Error::new(ErrorKind::NotPermitted, "an original is a plain file"));
        }
        if role != Role::Ordinary {
            (node.role, node.acl) = (role, Acl::default());
            node.is_provisional = role == Role::Side(None);
        }
        finish(&mut node);
        let node = self.add(permit, node)?;
        let acl = node.acl.limits.first().filter(|_| role == Role::Ordinary).map(|_| self.acl_in_a_line(&node.acl));
        self.record(Action::Create, &folder.object.beside(Arc::clone(&node)), acl.transpose()?)?;
        Ok(node)
    }
}
