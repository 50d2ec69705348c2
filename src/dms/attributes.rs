//! Looking up, and reading and changing what `stat` shows.

use std::cell::Cell;
use std::sync::Arc;

use jiff::Timestamp;

use super::audit::Action;
use super::files::set_id::{granted_mode, has_set_id, is_mappable_by_others, without_set_id};
use super::finding::Found;
use super::saving::keeping_permissions::is_keeping_owner;
use super::transaction::Tx;
use super::{Caller, Dms, Error, ErrorKind, Event, Name, Place, Result, Route, Spot};
use crate::acl::Activity;
use crate::catalog::{Actor, Node};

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

/// What may be remembered for all users alike, until an [`Event`] says otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shareable {
    Nothing,
    Name,
    NameAndAttributes,
}

#[derive(Clone, Debug)]
pub struct Attributes {
    pub place: Place,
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
    pub shareable: Shareable,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AttributeChange {
    pub mode: Option<u32>,
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    pub accessed: Option<Timestamp>,
    pub modified: Option<Timestamp>,
}

impl AttributeChange {
    fn described(&self) -> String {
        let parts = [
            self.mode.map(|mode| format!("mode {:o}", mode & 0o7777)),
            self.uid.map(|uid| format!("owner {uid}")),
            self.gid.map(|gid| format!("group {gid}")),
            self.accessed.or(self.modified).map(|_| "times".to_owned()),
        ];
        Vec::from_iter(parts.into_iter().flatten()).join(", ")
    }
}

impl Attributes {
    /// As the node's row has them.
    pub(super) fn of(node: &Node, place: Place) -> Self {
        let (kind, size) = match node.version() {
            Some(version) => (FileKind::File, version.size),
            None if node.is_folder() => (FileKind::Folder, FOLDER_SIZE),
            None => (FileKind::Symlink, 0),
        };
        let Node { mode, uid, gid, accessed, modified, changed, .. } = *node;
        let (blocks, links, shareable) = (size.div_ceil(512), node.is_live().into(), Shareable::Nothing);
        Self { place, kind, size, blocks, mode, links, uid, gid, accessed, modified, changed, shareable }
    }
}

impl Dms {
    pub fn look_up(&self, caller: &Caller, folder: Place, name: &Name) -> Result<Attributes> {
        let refused = Cell::new(None);
        let outcome = self.read(caller, |tx| {
            let folder = tx.locate(folder)?;
            let child = tx.any_child(&folder, name)?.ok_or_else(Error::not_found)?;
            if let Err(hidden) = tx.require_visible(&child.object) {
                refused.set(child.is_folder().then(|| tx.folder_path(&child).ok()).flatten());
                return Err(hidden);
            }
            tx.attributes(&child)
        });
        self.publish(caller, refused.take().map(Event::Refused).into_iter().collect());
        outcome
    }

    pub fn attributes(&self, caller: &Caller, place: Place) -> Result<Attributes> {
        self.read(caller, |tx| match tx.locate(place) {
            // An unknown uid sees an empty drive, not a broken one.
            Ok(found) if found.object.rights.sees() || place == Place::ROOT => tx.attributes(&found),
            located => match tx.lingering_attributes(place)? {
                Some(attributes) => Ok(attributes),
                None => tx.require_visible(&located?.object).and(Err(Error::not_found())),
            },
        })
    }

    pub fn read_link(&self, caller: &Caller, place: Place) -> Result<Vec<u8>> {
        let text = self.read(caller, |tx| tx.link_text(&tx.locate_visible(place)?))?;
        text.ok_or_else(|| Error::new(ErrorKind::Invalid, "not a link"))
    }

    pub fn set_attributes(&self, caller: &Caller, place: Place, change: AttributeChange) -> Result<Attributes> {
        if change == AttributeChange::default() {
            return self.attributes(caller, place);
        }
        let sets_id = change.mode.is_some_and(has_set_id);
        if sets_id {
            // Sent later, what has been written so far would clear the bits again.
            self.flush_inode(caller, place)?;
        }
        self.change(caller, |tx| {
            let Found { spot, object } =
                tx.deleted_but_open(place)?.map_or_else(|| tx.locate_across_saves(place), Ok)?;
            if !matches!(spot, Spot::Node(_)) {
                return Err(tx.refuse(&object, "change this view of", "it is read-only"));
            }
            let permit = tx.require(&object, Activity::WRITE, "change")?;
            tx.require_not_checked_out(&object, "change")?;
            let mut change = change;
            if let Some(owner) = change.uid.filter(|uid| *uid != object.node.uid && !tx.identity.is_administrator) {
                if !is_keeping_owner(tx, &object, owner)? {
                    return Err(Error::new(ErrorKind::NotPermitted, "the owner is the creator"));
                }
                change.uid = Some(object.node.uid);
            }
            let mut node = match change.modified.is_some() || sets_id {
                true => tx.absorb_writes(&object.node)?,
                false => Node::clone(&object.node),
            };
            // The audit log has the opening of a file that its author is still writing.
            if !tx.is_being_written(&node) || node.version().is_none_or(|version| version.author != tx.identity.actor) {
                tx.record(Action::Attributes, &object, Some(change.described()))?;
            }
            if change.uid.or(change.gid).is_some() && !node.is_folder() {
                node.mode = without_set_id(node.mode);
            }
            (node.uid, node.gid) = (change.uid.unwrap_or(node.uid), change.gid.unwrap_or(node.gid));
            if let Some(mode) = change.mode {
                // The bytes may be, or become, other than those that the caller means.
                let is_unsure = sets_id && (spot != place.spot || is_mappable_by_others(tx, &node));
                node.mode = granted_mode(tx, &node, if is_unsure { without_set_id(mode) } else { mode });
            }
            node.accessed = change.accessed.unwrap_or(node.accessed);
            (node.modified, node.changed) = (change.modified.unwrap_or(node.modified), tx.now);
            tx.edit(&permit)?.put(node)?;
            if let Some(modified) = change.modified {
                tx.reconsider_copy(&object, modified)?;
            }
            if spot != place.spot {
                // The answer is about the inode that was asked about, which a save has replaced.
                tx.events.borrow_mut().push(Event::Attributes(object.node.serial));
                return tx.lingering_attributes(place)?.ok_or_else(Error::stale);
            }
            tx.attributes_of(tx.node(object.node.id)?, object.route)
        })
    }
}

impl Tx<'_> {
    pub fn attributes_of(&self, node: Arc<Node>, route: Route) -> Result<Attributes> {
        self.attributes(&Found::node(super::access::Object { node, route, rights: Default::default() }))
    }

    pub fn attributes(&self, found: &Found) -> Result<Attributes> {
        let node = self.as_written(&found.object.node)?;
        let mut attributes = Attributes::of(&node, found.place());
        if let Some(text) = self.link_text(found)? {
            (attributes.kind, attributes.size, attributes.mode) = (FileKind::Symlink, text.len() as u64, 0o777);
        } else if let Spot::Version(_, number) = found.spot {
            let version = self.numbered_version(&node, number)?;
            (attributes.size, attributes.blocks) = (version.size, version.size.div_ceil(512));
            (attributes.mode, attributes.modified) = (node.mode & 0o555, version.time);
            attributes.uid = self.uid_shown_for(version.author)?;
        } else if !found.is_node() {
            (attributes.kind, attributes.size, attributes.blocks) = (FileKind::Folder, FOLDER_SIZE, 0);
            attributes.mode = 0o755;
        } else if let Some(version) =
            node.version().filter(|version| version.size >= MAYBE_SPARSE && !self.dms.is_shared())
        {
            attributes.blocks = self.dms.content.observe(version.blob).map_or(attributes.blocks, |blob| blob.blocks);
        }
        let is_direct = found.object.route == Route::Direct && found.is_node();
        if found.place() == Place::ROOT || (is_direct && self.is_seen_with_its_folder(&node)?) {
            attributes.shareable = match self.is_being_written(&node) {
                false => Shareable::NameAndAttributes,
                // The answer to a `create` has one lifetime for both, and the next write clears these bits.
                true if has_set_id(node.mode) => Shareable::Nothing,
                true => Shareable::Name,
            };
        }
        Ok(attributes)
    }

    fn uid_shown_for(&self, author: Actor) -> Result<u32> {
        let user = author.user().map(|user| self.holder(user)).transpose()?;
        Ok(user.filter(|user| !user.removed).and_then(|user| user.uid).or(author.bare_uid()).unwrap_or(NOBODY))
    }
}
