//! Copying a document or a whole structure: survey it, copy the bytes, then add all nodes in one transaction.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::survey::Item;
use crate::acl::{Acl, Activity, Entry, Source};
use crate::catalog::{Body, Name, Node, Role};
use crate::content::BlobId;
use crate::dms::access::Object;
use crate::dms::audit::Action;
use crate::dms::finding::LastLink;
use crate::dms::permit::Permit;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Error, Result, StorePath};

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

impl Dms {
    pub fn copy_object(&self, caller: &Caller, request: CopyObject) -> Result<Copied> {
        let (source, survey) = self.read(caller, |tx| {
            let source = tx.resolve(&request.source, LastLink::Follow)?;
            if !source.node.is_folder() {
                let _ = tx.require(&source, Activity::READ_FILE, "copy")?;
            }
            // Asked again below; this spares copying bytes in vain.
            let _ = tx.require_place_for_copy(&source, &request)?;
            let survey = tx.survey_for_copy(&source, request.with_acl)?;
            Ok((source, survey))
        })?;
        let files = survey.items.iter().filter_map(|item| Some((item.node.id, item.node.version()?.blob)));
        let copies = self.copy_blobs(&files.collect::<Vec<_>>())?;
        self.change(caller, |tx| {
            let blobs = copies.hand_to(tx);
            let bytes = blobs.iter().map(|(_, size)| size).sum();
            let (permit, folder, name) = tx.require_place_for_copy(&source, &request)?;
            let nodes = tx.build(&permit, &survey.items, blobs, (&folder, &name), request.with_acl)?;
            let top = folder.beside(Arc::clone(nodes.first().ok_or_else(Error::stale)?));
            let acls = if request.with_acl { ", with their ACLs" } else { "" };
            let mut detail = format!("objects: {}{acls}", nodes.len());
            if let Some(source) = tx.find_node(source.node.id)?.map(|node| source.beside(node)) {
                tx.record(Action::Copy, &source, Some(format!("was copied; to {}", tx.true_path(&top.node)?)))?;
                detail = format!("{detail}; from {}", tx.true_path(&source.node)?);
            }
            tx.record(Action::Copy, &top, Some(detail))?;
            tx.make_durable();
            let count = |is_one: fn(&Node) -> bool| nodes.iter().filter(|node| is_one(node)).count() as u64;
            Ok(Copied {
                path: tx.path_of(&top)?,
                documents: count(Node::is_document),
                folders: count(Node::is_folder),
                links: count(|node| matches!(node.body, Body::Symlink(_) | Body::Link(_))),
                bytes,
                unreadable: survey.unreadable,
                links_left_out: survey.links_left_out,
                unprotected: survey.unprotected,
                guarded_keys: survey.guarded_keys.into_iter().collect(),
            })
        })
    }
}

impl Tx<'_> {
    fn require_place_for_copy(&self, source: &Object, request: &CopyObject) -> Result<(Permit, Object, Name)> {
        let (permit, folder, name) = self.require_destination(source, &request.destination)?;
        if request.with_acl {
            let reason = "rights from a link's own ACL grant nothing";
            let _ = self.require_that(!folder.rights.lent, &folder, "copy ACLs into", reason)?;
        }
        Ok((permit, folder, name))
    }

    /// Adds a node for each item. `blobs` has the content of the files among them, in their order.
    fn build(
        &self,
        permit: &Permit,
        items: &[Item],
        blobs: Vec<(BlobId, u64)>,
        (folder, name): (&Object, &Name),
        with_acl: bool,
    ) -> Result<Vec<Arc<Node>>> {
        let mut blobs = blobs.into_iter();
        let mut nodes: Vec<Arc<Node>> = Vec::with_capacity(items.len());
        for Item { node: source, parent, metadata } in items {
            let body = match &source.body {
                Body::File(_) => {
                    let (blob, size) = blobs.next().ok_or_else(Error::stale)?;
                    Body::File(self.first_version(blob, size))
                }
                body => body.clone(),
            };
            let mut node = match parent {
                Some(parent) => self.draft(permit, nodes[*parent].id, source.name.clone(), body)?,
                None => self.draft(permit, folder.node.id, name.clone(), body)?,
            };
            node.mode = source.mode & 0o777;
            if parent.is_some() && source.role == Role::Original {
                (node.role, node.acl) = (Role::Original, Acl::default());
            } else if with_acl {
                carry_acl(&source.acl, &mut node.acl);
            }
            let node = self.add(permit, node)?;
            for (key, value) in metadata {
                self.edit(permit)?.put_metadata(node.id, key, Some(value))?;
            }
            nodes.push(node);
        }
        Ok(nodes)
    }
}

/// The copy has one creator, whose entry stays. The source's creator keeps their right as an ordinary entry.
fn carry_acl(source: &Acl, copy: &mut Acl) {
    let creator = copy.entries.first().map(|entry| entry.holder);
    let others = source.entries.iter().filter(|entry| Some(entry.holder) != creator);
    copy.entries.extend(others.map(|entry| Entry { source: Source::Set, ..*entry }));
    (copy.inherits, copy.limits) = (source.inherits, source.limits.clone());
}
