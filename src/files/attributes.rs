//! What `stat` shows of something on the drive.

use std::sync::Arc;

use jiff::Timestamp;

use super::naming::finding::link_text;
use super::naming::past::is_replaced;
use super::state::ReadTx;
use super::written::{as_written, is_being_written};
use crate::catalog::{self, Actor, Node};
use crate::error::Result;
use crate::policy::{Found, Location, Object, Past, Route, Target, is_seen_with_its_folder};
use crate::store::numbered_version;

/// Below this size a file is taken to have no holes, which saves asking the disk.
const MAYBE_SPARSE: u64 = 1 << 20;
/// The same for all folders, so that it tells nothing of hidden children.
const FOLDER_SIZE: u64 = 4096;
/// Shown for an author who has been removed, since their uid may be somebody else's by now.
const NOBODY: u32 = 65534;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Folder,
    File,
    Symlink,
}

#[derive(Clone, Debug)]
pub struct Attributes {
    pub location: Location,
    pub kind: FileKind,
    pub size: u64,
    pub blocks: u64,
    pub mode: u32,
    pub links: u32,
    pub uid: u32,
    pub gid: u32,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    pub changed: Timestamp,
    /// All who see its folder see it, at any time and whoever is a member of what.
    pub is_seen_with_folder: bool,
    /// Its size, time and mode may change with no commit.
    pub is_being_written: bool,
}

impl Attributes {
    /// As the node's row has them.
    pub fn of(node: &Node, location: Location) -> Self {
        let (kind, size) = match node.version() {
            Some(version) => (FileKind::File, version.size),
            None if node.is_folder() => (FileKind::Folder, FOLDER_SIZE),
            None => (FileKind::Symlink, 0),
        };
        let Node { mode, uid, gid, accessed, modified, changed, .. } = *node;
        let (blocks, links) = (size.div_ceil(512), node.is_live().into());
        let (is_seen_with_folder, is_being_written) = (false, false);
        Self {
            location,
            kind,
            size,
            blocks,
            mode,
            links,
            uid,
            gid,
            accessed,
            modified,
            changed,
            is_seen_with_folder,
            is_being_written,
        }
    }
}

pub fn describe_node(tx: &ReadTx<'_>, node: Arc<Node>, route: Route) -> Result<Attributes> {
    describe(tx, &Found::node(Object { node, route, rights: Default::default() }))
}

pub fn describe(tx: &ReadTx<'_>, found: &Found) -> Result<Attributes> {
    let node = as_written(tx, &found.object.node)?;
    let mut attributes = Attributes::of(&node, found.location());
    if let Target::Past(past) = found.target {
        (attributes.links, attributes.modified) = (1, node.modified.min(past.moment));
    }
    if let Some(text) = link_text(tx, found)? {
        (attributes.kind, attributes.size, attributes.mode) = (FileKind::Symlink, text.len() as u64, 0o777);
    } else if let Target::Version(_, number) = found.target {
        let version = numbered_version(tx, &node, number)?;
        (attributes.size, attributes.blocks) = (version.size, version.size.div_ceil(512));
        (attributes.mode, attributes.modified) = (node.mode & 0o555, version.time);
        attributes.uid = uid_shown_for(tx, version.author)?;
    } else if let Target::Past(Past { version: Some(number), .. }) = found.target {
        let version = numbered_version(tx, &node, number)?;
        (attributes.size, attributes.blocks) = (version.size, version.size.div_ceil(512));
        attributes.mode = node.mode & 0o555;
        attributes.modified = if is_replaced(tx, &node, number)? { version.time } else { node.modified };
    } else if !found.is_node() {
        (attributes.kind, attributes.size, attributes.blocks) = (FileKind::Folder, FOLDER_SIZE, 0);
        attributes.mode = 0o755;
    } else if let Some(version) = node.version().filter(|version| version.size >= MAYBE_SPARSE) {
        attributes.blocks = tx.files.backend.blocks_of(tx.content, version).unwrap_or(attributes.blocks);
    }
    let is_direct = found.object.route == Route::Direct && found.is_node();
    attributes.is_seen_with_folder =
        found.location() == Location::ROOT || (is_direct && is_seen_with_its_folder(tx, &node)?);
    attributes.is_being_written = is_being_written(tx, &node);
    Ok(attributes)
}

fn uid_shown_for(tx: &ReadTx<'_>, author: Actor) -> Result<u32> {
    let user = author.user().map(|user| catalog::holder(tx, user)).transpose()?;
    Ok(user.filter(|user| !user.removed).and_then(|user| user.uid).or(author.bare_uid()).unwrap_or(NOBODY))
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AttributeChange {
    pub mode: Option<u32>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub accessed: Option<Timestamp>,
    pub modified: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    pub read: bool,
    pub write: bool,
    pub execute: bool,
}
