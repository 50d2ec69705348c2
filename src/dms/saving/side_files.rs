//! Which files are side files, whose they are, and who may make them.

use std::sync::Arc;

use jiff::Timestamp;

use super::Creation;
use crate::acl::{Acl, Activity, Entry};
use crate::catalog::{Node, Role};
use crate::dms::access::Object;
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Name, Result};

/// Word's owner file: in a long name, this takes the place of the first one or two characters.
const OWNER_FILE: &[u8] = b"~$";

impl Tx<'_> {
    /// If a file created like this would be a side file, requires the right to make it and says whose it would be.
    pub(in crate::dms) fn require_side_file(
        &self,
        folder: &Found,
        name: &Name,
        creation: Creation,
    ) -> Result<Option<(Permit, Role)>> {
        let Some(container) = folder.container() else { return Ok(None) };
        let mut is_private = false;
        for fit in self.fits(name.as_bytes(), creation)? {
            let named = fit.document.map(|stem| self.named_document(folder, name, stem)).transpose()?.flatten();
            if let Some(document) = named {
                return Ok(Some((self.require_saving(&document)?, Role::Side(Some(document.node.id)))));
            }
            // `db.sqlite` has the shape of Qt's temp files, and is none where there is no `db`.
            is_private |= fit.creation == Creation::Any || fit.document.is_none() || is_dot_file(name);
        }
        if !is_private {
            return Ok(None);
        }
        let needed = if folder.is_node() { Activity::CREATE_DOC } else { Activity::WRITE };
        let mut allowed = folder.object.rights.held.contains(needed);
        if !allowed && !self.identity.is_administrator {
            for id in self.listing(container)?.children.values() {
                let child = self.object(self.node(*id)?, folder.object.route)?;
                // LibreOffice makes its temp file beside the link that it was given, not beside the link's target.
                let origin = self.find_origin(&child.node)?;
                let saved = origin.as_ref().unwrap_or(&child.node);
                allowed = saved.is_document() && saved.is_live() && child.rights.has(Activity::WRITE);
                if allowed {
                    break;
                }
            }
        }
        let reason = "that needs CreateDoc on it, or Write on a document in it";
        Ok(Some((self.require_that(allowed, &folder.object, "make side files in", reason)?, Role::Side(None))))
    }

    /// Whether a program that saves the document at `home` might rename it to `name` meanwhile.
    pub(in crate::dms) fn is_backup_name(&self, name: &Name, home: &Name) -> Result<bool> {
        let fits = self.fits(name.as_bytes(), Creation::Any)?;
        Ok(fits.iter().any(|fit| fit.document.is_none_or(|document| document == home.as_bytes())))
    }

    /// Turns a side file into a document or an original, or into another document's side file.
    pub(in crate::dms) fn recast(&self, permit: &Permit, side_file: &Node, role: Role) -> Result<Arc<Node>> {
        if role == Role::Original && side_file.version().is_none() {
            return Err(Error::new(ErrorKind::NotPermitted, "an original is a plain file"));
        }
        let entry = self.identity.actor.user().filter(|_| role == Role::Ordinary).map(Entry::of_creator);
        let acl = Acl { entries: entry.as_slice().to_vec(), ..Acl::default() };
        let recast = self.edit(permit)?.update(side_file.id, |node| {
            (node.role, node.acl, node.creator) = (role, acl, self.identity.actor);
        })?;
        if role == Role::Ordinary {
            // It was nobody's document when its metadata was set, so no guard has been asked yet.
            let document = self.object(Arc::clone(&recast), crate::dms::Route::Direct)?;
            self.metadata(&recast)?.iter().try_for_each(|(key, _)| self.require_guard(&document, key))?;
        }
        Ok(recast)
    }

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
                self.recast(&self.require(&folder, Activity::CREATE_DOC, "create in")?, node, Role::Ordinary)?;
            }
        }
        Ok(())
    }

    /// The visible document, original or link that `stem`, a part of `name`, stands for.
    fn named_document(&self, folder: &Found, name: &Name, stem: &[u8]) -> Result<Option<Object>> {
        let mut names = vec![Name::from(stem)];
        if let Some(container) = folder.container().filter(|_| name.as_bytes().starts_with(OWNER_FILE)) {
            let mut others: Vec<Name> = self.listing(container)?.children.keys().cloned().collect();
            others.extend(folder.object.route.anchor().map(|_| self.gate_name(folder.object.route)).transpose()?);
            others.retain(|other| {
                let start = other.as_bytes().strip_suffix(stem).map(String::from_utf8_lossy);
                start.is_some_and(|start| matches!(start.chars().count(), 1 | 2))
            });
            // With two candidates the name is nobody's.
            names.extend(others.pop().filter(|_| others.is_empty()));
        }
        for name in names {
            let node = self.node_at(folder, &name)?.filter(|node| !node.is_side_file());
            let node = node.filter(|node| node.version().is_some() || node.origin().is_some());
            let object = node.map(|node| self.object(node, folder.object.route)).transpose()?;
            if let Some(object) = object.filter(|object| object.rights.sees()) {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }
}

fn is_dot_file(name: &Name) -> bool {
    name.as_bytes().starts_with(b".")
}
