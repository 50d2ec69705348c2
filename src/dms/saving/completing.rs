//! The step of a save at which the document gets its new content.

use std::sync::Arc;

use super::asides::Aside;
use super::{guessing, new_files, vacancies};
use crate::acl::{Acl, Activity};
use crate::catalog::{Actor, Body, Node, NodeId, Role, Serial, Version, Writing};

use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::files::current;
use crate::dms::files::set_id::{granted_mode, without_set_id};
use crate::dms::finding::Found;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Error, Name, Result};

/// A document that is about to get new content. It may be renamed aside, or in the trash.
pub struct Saving {
    pub document: Object,
    /// The name that it is to have.
    home: Name,
    aside: Option<Aside>,
}

impl Saving {
    pub fn of(document: Object) -> Self {
        Self { home: document.node.name.clone(), document, aside: None }
    }
}

impl Tx<'_> {
    pub(in crate::dms) fn require_saving(&self, document: &Object) -> Result<Permit> {
        let permit = self.require(document, Activity::WRITE, "change")?;
        self.require_not_checked_out(document, "change")?;
        Ok(permit)
    }

    /// The document whose save a file would complete by taking this name: `source`, or else a new one.
    pub(in crate::dms) fn half_saved(
        &self,
        folder: &Found,
        name: &Name,
        source: Option<&Object>,
    ) -> Result<Option<Saving>> {
        let route = folder.object.route;
        if let Some((aside, node)) = self.aside_in(folder, name)?.filter(|(aside, _)| aside.home == *name) {
            return Ok(Some(Saving { aside: Some(aside), ..Saving::of(self.object(node, route)?) }));
        }
        let Some(container) = folder.container() else { return Ok(None) };
        let Some(node) = vacancies::document_from(self, container, name)? else { return Ok(None) };
        let document = self.object(Arc::clone(&node), route)?;
        let resumes = document.rights.has(Activity::WRITE)
            && self.stored_child(folder, name)?.is_none()
            && (node.name == *name || guessing::may_be_aside(self, &node, name, &node.name)?)
            && match source {
                Some(source) => source.node.id != node.id && guessing::is_just_made(self, &source.node)?,
                None => true,
            };
        Ok(resumes.then(|| Saving { document, home: name.clone(), aside: None }))
    }

    /// Makes `content` the document's new version, and `serial` its inode. The caller records it.
    pub(in crate::dms) fn save(
        &self,
        permit: &Permit,
        folder: &Found,
        saving: &Saving,
        content: Version,
        serial: Serial,
    ) -> Result<()> {
        let (id, writer) = (saving.document.node.id, self.edit(permit)?);
        let old = self.conclude(permit, id)?;
        self.replace_content(permit, id, content, serial)?;
        self.touch(permit, old.parent)?;
        if !old.is_live() || old.name != saving.home {
            let back = (saving.home.clone(), None, saving.document.node.checkout);
            writer.update(id, |node| (node.name, node.deleted, node.checkout) = back)?;
            // A rename has brought along its source's lifetime in the kernel, and this document may be hidden.
            self.outdate(old.parent, &saving.home, serial);
        }
        if let Some(aside) = &saving.aside {
            self.end_aside(aside);
            self.leave_backup(permit, folder, &old, &aside.alias, aside.by)?;
        } else if old.is_live() && old.name != saving.home {
            let backup = self.leave_backup(permit, folder, &old, &old.name, self.identity.actor)?;
            let is_provisional = guessing::may_be_meant_to_stay(self, &saving.home, &backup.name)?;
            let backup = writer.update(backup.id, |backup| backup.is_provisional = is_provisional)?;
            new_files::watch(self, &backup, folder.object.route, Vec::new());
        }
        Ok(())
    }

    /// Saves a document by renaming `source` over it.
    pub(in crate::dms) fn save_from(&self, from: &Found, source: &Object, to: &Found, saving: &Saving) -> Result<()> {
        let document = &saving.document;
        let permit = self.require_saving(document)?;
        let _ = self.require(source, Activity::READ_FILE, "read")?;
        let removal = self.require_deleting(from, source)?;
        let file = self.conclude(&removal, source.node.id)?;
        // `rsync -X` puts metadata on its temp file, and expects it on the document.
        for (key, value) in self.metadata(&file)? {
            if self.metadata_value(&*self.node(document.node.id)?, &key)?.as_ref() != Some(&value) {
                self.require_guard(document, &key)?;
                self.store_metadata(&permit, document.node.id, &key, Some(&value))?;
            }
        }
        let mut detail = None;
        if !file.is_side_file() {
            let target =
                self.true_path(&Arc::new(Node { name: saving.home.clone(), ..Node::clone(&document.node) }))?;
            self.record(Action::Delete, source, Some(format!("renamed over another document; that is {target}")))?;
            detail = Some(format!("by a rename; from {}", self.true_path(&file)?));
        }
        vacancies::note_rename_over(self, source, &saving.home)?;
        self.dissolve(&removal, &file)?;
        let Version { blob, size, checksum, .. } = *current(&file)?;
        self.save(&permit, to, saving, Version { checksum, ..self.first_version(blob, size) }, file.serial)?;
        self.record(Action::Save, &document.beside(self.node(document.node.id)?), detail)?;
        let is_same_owner = (file.uid, file.gid) == (document.node.uid, document.node.gid);
        let wanted = if is_same_owner { file.mode } else { without_set_id(file.mode) };
        let mode = granted_mode(self, &*self.node(document.node.id)?, wanted);
        self.edit(&permit)?.update(document.node.id, |node| {
            (node.mode, node.accessed, node.modified) = (mode, file.accessed, file.modified);
            node.writing = file.writing;
        })?;
        if file.writing != Writing::No {
            self.expect_settling(document.node.id);
        }
        Ok(())
    }

    /// Removes a file whose blob and inode go to another. One with a history or links takes a copy to the trash.
    fn dissolve(&self, permit: &Permit, file: &Arc<Node>) -> Result<()> {
        let writer = self.edit(permit)?;
        self.touch(permit, file.parent)?;
        let has_parts = |parent| -> Result<bool> {
            Ok(!self.listing(parent)?.children.is_empty() || !self.trashed_children(parent)?.is_empty())
        };
        let is_kept = !file.is_side_file()
            && (guessing::has_history(self, file)?
                || has_parts(file.id)?
                || has_parts(file.id.annex())?
                || !self.links_to(file.id)?.is_empty());
        if !is_kept {
            self.all_versions(file)?.iter().rev().skip(1).for_each(|empty| self.abandon(empty.blob));
            return Ok(writer.remove(file.id)?);
        }
        let version = current(file)?;
        let body = Body::File(Version { blob: self.safe_copy(version.blob)?, ..version.clone() });
        let serial = Serial(writer.new_id()?);
        writer.update(file.id, |node| (node.body, node.serial, node.writing) = (body, serial, Writing::No))?;
        self.move_to_trash(permit, file)
    }

    /// The kernel has the document's old inode under the other name. That becomes a side file with the old content.
    fn leave_backup(&self, permit: &Permit, folder: &Found, old: &Node, name: &Name, by: Actor) -> Result<Arc<Node>> {
        let writer = self.edit(permit)?;
        let parent = folder.container().ok_or_else(Error::stale)?;
        let version = current(old)?;
        let blob = self.adopt(self.dms.content.share(version.blob, version.checksum)?);
        self.outdate(parent, name, old.serial);
        Ok(writer.insert(Node {
            id: NodeId(writer.new_id()?),
            parent,
            name: name.clone(),
            body: Body::File(self.first_version(blob, version.size)),
            role: Role::Side(Some(old.id)),
            creator: by,
            acl: Acl::default(),
            has_metadata: false,
            writing: Writing::No,
            checkout: None,
            ..old.clone()
        })?)
    }
}
