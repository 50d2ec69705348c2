//! The step of a save at which the document gets its new content.

use std::sync::Arc;

use super::asides::end_aside;
use super::{guessing, new_files, vacancies};
use crate::acl::Activity;
use crate::catalog::{self, Inode, Name, Node, Version, Writing};
use crate::error::{Error, Result};
use crate::files::memory::asides::Aside;
use crate::files::naming::asides::aside_in;
use crate::files::naming::finding::stored_child;
use crate::files::set_id::{granted_mode, without_set_id};
use crate::files::state::WriteTx;
use crate::files::versioning::{expect_finishing, record_writes, replace_content};
use crate::policy::{ChangeMetadata, Delete, Found, Object, Permit, ReadContent, WriteContent, true_path};
use crate::store::{
    Backup, Deed, FileChange, current, dissolve_file, first_version, leave_backup, move_to_trash, put_in_place,
    put_metadata,
};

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

/// The document whose save a file would complete by taking this name: `source`, or else a new one.
pub fn half_saved(tx: &WriteTx<'_>, folder: &Found, name: &Name, source: Option<&Object>) -> Result<Option<Saving>> {
    let route = folder.object.route;
    if let Some((aside, node)) = aside_in(tx, folder, name)?.filter(|(aside, _)| aside.home == *name) {
        return Ok(Some(Saving { aside: Some(aside), ..Saving::of(tx.object(node, route)?) }));
    }
    let Some(container) = folder.container() else { return Ok(None) };
    let Some(node) = vacancies::document_from(tx, container, name)? else { return Ok(None) };
    let document = tx.object(Arc::clone(&node), route)?;
    let resumes = document.rights.has(Activity::WRITE)
        && stored_child(tx, folder, name)?.is_none()
        && (node.name == *name || guessing::may_be_aside(tx, &node, name, &node.name)?)
        && match source {
            Some(source) => source.node.id != node.id && guessing::is_just_made(tx, &source.node)?,
            None => true,
        };
    Ok(resumes.then(|| Saving { document, home: name.clone(), aside: None }))
}

/// Makes `content` the document's new version, and `inode` its inode. The caller records it.
pub fn save(
    tx: &WriteTx<'_>,
    permit: Permit<WriteContent>,
    folder: &Found,
    saving: &Saving,
    content: Version,
    inode: Inode,
) -> Result<()> {
    let file = FileChange::begin(permit.clone());
    let old = record_writes(tx, &file)?;
    replace_content(tx, &file, content, inode)?;
    put_in_place(tx, permit.clone(), &saving.home)?;
    let parent = folder.container().ok_or_else(Error::stale)?;
    if let Some(aside) = &saving.aside {
        end_aside(tx, aside);
        leave_backup(
            tx,
            permit,
            &old,
            Backup { parent, name: aside.alias.clone(), by: aside.by, is_provisional: false },
        )?;
    } else if old.is_live() && old.name != saving.home {
        let is_provisional = guessing::may_be_meant_to_stay(tx, &saving.home, &old.name)?;
        let backup = Backup { parent, name: old.name.clone(), by: tx.identity.actor, is_provisional };
        new_files::watch(tx, &*leave_backup(tx, permit, &old, backup)?, folder.object.route, Vec::new());
    }
    Ok(())
}

/// Saves a document by renaming `source` over it.
pub fn save_from(tx: &WriteTx<'_>, source: &Object, to: &Found, saving: &Saving) -> Result<()> {
    let document = &saving.document;
    let permit = tx.authorize(WriteContent, document)?;
    tx.require(ReadContent, source)?;
    let removal = tx.authorize(Delete, source)?;
    let file = record_writes(tx, &FileChange::before_deletion(&removal))?;
    // `rsync -X` puts metadata on its temp file, and expects it on the document.
    for (key, value) in catalog::metadata(tx, &file)? {
        if catalog::metadata_value(tx, &*tx.node(document.node.id)?, &key)?.as_ref() != Some(&value) {
            put_metadata(tx, tx.authorize(ChangeMetadata, document)?, &key, Some(&value))?;
        }
    }
    let mut deed = Deed::Saved;
    if !file.is_side_file() {
        let target = true_path(tx, &Arc::new(Node { name: saving.home.clone(), ..Node::clone(&document.node) }))?;
        tx.record(Deed::RenamedOver { target: Some(target) }, source)?;
        deed = Deed::SavedByRename { from: Some(true_path(tx, &file)?) };
    }
    vacancies::note_rename_over(tx, source, &saving.home)?;
    dissolve(tx, removal, &file)?;
    let Version { blob, size, checksum, .. } = *current(&file)?;
    save(tx, permit.clone(), to, saving, Version { checksum, ..first_version(tx, blob, size) }, file.inode)?;
    let saved = tx.node(document.node.id)?;
    let is_same_owner = (file.uid, file.gid) == (document.node.uid, document.node.gid);
    let mode = granted_mode(tx, &saved, if is_same_owner { file.mode } else { without_set_id(file.mode) });
    tx.record(deed, &document.beside(saved))?;
    FileChange::begin(permit).update(tx, |saved| {
        (saved.mode, saved.accessed, saved.modified, saved.writing) =
            (mode, file.accessed, file.modified, file.writing);
    })?;
    if file.writing != Writing::No {
        expect_finishing(tx, document.node.id);
    }
    Ok(())
}

/// Removes a file whose blob and inode go to another. One with a history or links takes a copy to the trash.
fn dissolve(tx: &WriteTx<'_>, permit: Permit<Delete>, file: &Arc<Node>) -> Result<()> {
    let has_parts = |parent| -> Result<bool> {
        Ok(!tx.listing(parent)?.children.is_empty() || !tx.trashed_children(parent)?.is_empty())
    };
    let is_kept = !file.is_side_file()
        && (guessing::has_history(tx, file)?
            || has_parts(file.id)?
            || has_parts(file.id.annex())?
            || !tx.links_to(file.id)?.is_empty());
    if !is_kept {
        return dissolve_file(tx, permit);
    }
    let (copy, inode) = (tx.prepared.copy_of(file)?, tx.new_inode()?);
    FileChange::before_deletion(&permit)
        .update(tx, |file| (file.version.blob, file.inode, file.writing) = (copy, inode, Writing::No))?;
    move_to_trash(tx, permit)
}
