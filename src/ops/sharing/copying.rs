//! Copying a document or a whole structure: survey it, copy the bytes, and then build the new tree.

use serde::{Deserialize, Serialize};

use super::survey::{Item, survey_for_copy};
use crate::acl::{Acl, Entry, Source};
use crate::catalog::{Body, Role};
use crate::error::{Error, Result};
use crate::files::{Dms, Files, LastLink, ReadTx, Staging, WriteTx, require_destination, resolve};
use crate::policy::{Addition, Caller, CopyAclsInto, CopyContent, Object, StorePath, true_path};
use crate::store::{Deed, NewObject, TreeSource, add_tree};

#[derive(Debug, Serialize, Deserialize)]
pub struct CopyObject {
    pub source: StorePath,
    pub destination: StorePath,
    pub with_acl: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Copied {
    pub path: StorePath,
    pub documents: u64,
    pub folders: u64,
    pub links: u64,
    pub bytes: u64,
    /// Documents that the caller can see but not read.
    pub unreadable: Vec<StorePath>,
    /// Links with an own ACL.
    pub links_left_out: Vec<StorePath>,
    /// Sources with a NoAuth, a limit or inheritance off, whose copies have none of these.
    pub unprotected: Vec<StorePath>,
    pub guarded_keys: Vec<String>,
}

pub fn copy_object(dms: &Dms, caller: &Caller, request: CopyObject) -> Result<Copied> {
    let (source, folder, survey) = dms.snapshot(caller, |tx| {
        let source = resolve(tx, &request.source, LastLink::Follow)?;
        if !source.node.is_folder() {
            tx.require(CopyContent, &source)?;
        }
        // Asked again in the end; this spares copying bytes in vain.
        let folder = tx.node(require_place_for_copy(tx, &source, &request)?.parent())?;
        survey_for_copy(tx, &source, request.with_acl).map(|survey| (source, folder, survey))
    })?;
    let (items, mut staging, mut bytes) = (&survey.items, Staging::new(dms, caller, |_| Ok(folder.clone()))?, 0);
    for (position, Item { node, .. }) in items.iter().enumerate() {
        caller.advance("copying content", position, items.len())?;
        bytes += node.version().map_or(Ok(0), |version| staging.copy(node.id, version))?;
    }
    staging.sync()?;
    let path = add_tree(dms, caller, "copying", &mut TreeCopy { request: &request, source: &source, items, staging })?;
    let is_copied_original = |item: &Item| item.parent.is_some() && item.node.role == Role::Original;
    let count = |is_one: fn(&Body) -> bool| {
        items.iter().filter(|it| is_one(&it.node.body) && !is_copied_original(it)).count() as u64
    };
    Ok(Copied {
        path,
        documents: count(|body| matches!(body, Body::File(_))),
        folders: count(|body| matches!(body, Body::Folder)),
        links: count(|body| matches!(body, Body::Symlink(_) | Body::Link(_))),
        bytes,
        unreadable: survey.unreadable,
        links_left_out: survey.links_left_out,
        unprotected: survey.unprotected,
        guarded_keys: survey.guarded_keys.into_iter().collect(),
    })
}

struct TreeCopy<'r> {
    request: &'r CopyObject,
    source: &'r Object,
    items: &'r [Item],
    /// The content of the files among the items, in their order.
    staging: Staging<'r>,
}

impl TreeSource<Files> for TreeCopy<'_> {
    fn count(&self) -> usize {
        self.items.len()
    }

    fn object(&mut self, tx: &WriteTx<'_>, position: usize) -> Result<NewObject> {
        let Item { node, parent, metadata } = self.items.get(position).ok_or_else(Error::stale)?;
        let is_original = parent.is_some() && node.role == Role::Original;
        // The copy has one creator, so the source's keeps their right as an ordinary entry.
        let entries = node.acl.entries.iter().map(|entry| Entry { source: Source::Set, ..*entry }).collect();
        Ok(NewObject {
            parent: *parent,
            name: node.name.clone(),
            role: if is_original { Role::Original } else { Role::Ordinary },
            body: if node.version().is_some() { Body::File(self.staging.hand_over(tx)?) } else { node.body.clone() },
            mode: node.mode & 0o777,
            times: None,
            metadata: metadata.clone(),
            acl: if self.request.with_acl && !is_original {
                Acl { entries, ..node.acl.clone() }
            } else {
                Acl::default()
            },
        })
    }

    fn addition(&self, tx: &ReadTx<'_>) -> Result<Addition> {
        require_place_for_copy(tx, self.source, self.request)
    }

    fn record(&self, tx: &ReadTx<'_>, top: &Object) -> Result<()> {
        let source = tx.find_node(self.source.node.id)?.map(|node| self.source.beside(node));
        if let Some(source) = &source {
            tx.record(Deed::WasCopied { to: Some(true_path(tx, &top.node)?) }, source)?;
        }
        let from = source.map(|source| true_path(tx, &source.node)).transpose()?;
        tx.record(Deed::Copied { objects: self.items.len() as u64, with_acls: self.request.with_acl, from }, top)
    }
}

fn require_place_for_copy(tx: &ReadTx<'_>, source: &Object, request: &CopyObject) -> Result<Addition> {
    let (addition, folder) = require_destination(tx, source, &request.destination)?;
    if request.with_acl {
        tx.require(CopyAclsInto, &folder)?;
    }
    Ok(addition)
}
