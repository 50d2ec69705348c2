//! What the feed says has happened to each node since a moment.

use std::collections::BTreeMap;
use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::FxHashSet;

use crate::catalog::{self, Actor, Change, ChangeRecord, Name, Node, NodeChange, NodeId, Stamp, Writing};
use crate::error::Result;
use crate::files::{ReadTx, without_set_id};

const PAGE: u32 = 2000;

pub struct History {
    /// With `by`, only of the nodes that this user has changed.
    pub tracks: BTreeMap<NodeId, Track>,
    /// The last change of each ACL, by whomever.
    pub acls: BTreeMap<NodeId, Stamp>,
    pub by: Option<Actor>,
    caller: Actor,
}

pub struct Track {
    /// Before the first of the changes that are to be undone. `None` if it was not on the drive.
    pub then: Option<Arc<Node>>,
    /// When that change was made.
    pub since: Timestamp,
    /// The last state in which the feed has it.
    pub last: Arc<Node>,
    /// The keys that have changed, with their values then.
    pub metadata: BTreeMap<Vec<u8>, Option<Vec<u8>>>,
    /// Somebody else who has changed it afterwards. The authors of its content are in its versions.
    pub other: Option<Actor>,
    /// The document that it was renamed over, and the version that its content has become there.
    pub heir: Option<(NodeId, u32)>,
    /// The version of that time has itself been changed, by its author.
    pub is_amended: bool,
}

impl History {
    pub fn since(tx: &ReadTx<'_>, moment: Timestamp, by: Option<Actor>) -> Result<Self> {
        let mut history = Self { tracks: BTreeMap::new(), acls: BTreeMap::new(), by, caller: tx.identity.actor };
        let (first, newest) = (catalog::cursor_at(tx, moment)?, tx.newest_change()?);
        for cursor in (first..newest).step_by(PAGE as usize) {
            tx.caller.advance("reading the history", (cursor - first) as usize, (newest - first) as usize)?;
            catalog::changes_after(tx, cursor, PAGE)?.iter().for_each(|record| history.follow(record));
        }
        Ok(history)
    }

    fn follow(&mut self, ChangeRecord { made, changes, .. }: &ChangeRecord) {
        let metadata = changes.iter().filter_map(|change| match change {
            Change::Metadata { node, key, before, .. } => Some((*node, key, before)),
            _ => None,
        });
        let described = FxHashSet::from_iter(metadata.clone().map(|(node, ..)| node));
        let nodes = || changes.iter().filter_map(Change::of_node);
        for NodeChange { before, after } in nodes() {
            let [before, after] = [before, after].map(|node| node.as_ref().filter(|node| !node.is_side_file()));
            if let Some(node) = after.or(before) {
                self.follow_node(node, before, after, *made, described.contains(&node.id));
            }
        }
        for removed in nodes().filter(|change| change.after.is_none()).filter_map(|change| change.before.as_ref()) {
            let Some((track, old)) = self.tracks.get_mut(&removed.id).zip(removed.version()) else { continue };
            let mut files = nodes().filter_map(|change| change.after.as_ref());
            track.heir =
                files.find_map(|file| Some((file.id, file.version().filter(|new| new.blob == old.blob)?.number)));
        }
        for (node, key, before) in metadata.filter(|_| self.by.is_none_or(|by| by == made.by)) {
            if let Some(track) = self.tracks.get_mut(&node) {
                track.metadata.entry(key.clone()).or_insert_with(|| before.clone());
            }
        }
    }

    fn follow_node(
        &mut self,
        node: &Arc<Node>,
        before: Option<&Arc<Node>>,
        after: Option<&Arc<Node>>,
        made: Stamp,
        is_described: bool,
    ) {
        let both = before.zip(after);
        if both.is_some_and(|(before, after)| has_other_acl(before, after)) {
            self.acls.insert(node.id, made);
        }
        // The store makes a side file a document for its creator, and finishes a version for its author.
        let (changer, writer) = match (before, after) {
            (None, _) => (Some(node.creator), None),
            (_, None) => (Some(made.by), None),
            (Some(before), Some(after)) => {
                let is_parking = made.by == self.caller && is_parked(after);
                let is_changed = is_described || (!is_parking && stands_otherwise(before, after));
                (is_changed.then_some(made.by), writer_between(before, after))
            }
        };
        let is_meant = |actor: Actor| self.by.is_none_or(|by| by == actor);
        if changer.is_some_and(is_meant) || writer.is_some_and(is_meant) {
            let then = before.filter(|before| before.is_live() && before.parent != NodeId::NOWHERE).cloned();
            let (last, metadata) = (Arc::clone(node), BTreeMap::new());
            self.tracks.entry(node.id).or_insert(Track {
                then,
                since: made.at,
                last,
                metadata,
                other: None,
                heir: None,
                is_amended: false,
            });
        }
        if let Some(track) = self.tracks.get_mut(&node.id) {
            track.other = changer.filter(|actor| !is_meant(*actor)).or(track.other);
            track.is_amended |=
                both.zip(track.then.as_ref()).is_some_and(|((before, after), then)| amends(then, before, after));
            track.last = Arc::clone(node);
        }
    }
}

/// The name under which an object waits for its turn while another takes the one that it has.
pub fn parked_name(node: &Node) -> Name {
    format!("rolling-back-{}", node.id.0).as_str().into()
}

fn is_parked(node: &Node) -> bool {
    node.is_live() && node.name == parked_name(node)
}

/// Limits do not count, since they come and go by themselves.
fn has_other_acl(before: &Node, after: &Node) -> bool {
    before.acl.inherits != after.acl.inherits || before.acl.entries != after.acl.entries
}

/// A folder's time follows its content, and that of a file which is being written follows its bytes.
fn stands_otherwise(before: &Node, after: &Node) -> bool {
    let standing = |node: &Node| (node.parent, node.is_live(), without_set_id(node.mode), node.uid, node.gid);
    let blob_at_rest = |node: &Node| node.version().filter(|_| node.writing == Writing::No).map(|it| it.blob);
    let is_touched = blob_at_rest(before).is_some()
        && blob_at_rest(before) == blob_at_rest(after)
        && before.modified != after.modified;
    standing(before) != standing(after) || before.name != after.name || is_touched
}

/// The author of a version that has been begun, or has been opened again.
fn writer_between(before: &Node, after: &Node) -> Option<Actor> {
    let (old, new) = before.version().zip(after.version())?;
    let is_reopened = before.writing == Writing::No && (after.writing != Writing::No || old.blob != new.blob);
    (new.number > old.number || new.time > old.time || is_reopened).then_some(new.author)
}

fn amends(then: &Node, before: &Node, after: &Node) -> bool {
    let (Some(kept), Some(old), Some(new)) = (then.version(), before.version(), after.version()) else { return false };
    let is_written = before.writing != Writing::No || old.blob != new.blob;
    (then.writing == Writing::No && is_written)
        && [old, new].iter().all(|version| (version.number, version.time) == (kept.number, kept.time))
        && (after.modified, new.size) != (then.modified, kept.size)
}
