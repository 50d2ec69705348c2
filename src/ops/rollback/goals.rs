//! What is to become of each object that has changed.

use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::FxHashMap;

use super::history::{History, Track};
use super::report::Left;
use crate::catalog::{self, Actor, Name, Node, NodeId, Version, Writing};
use crate::error::Result;
use crate::files::{ReadTx, as_written, shown_versions, without_set_id};
use crate::policy::{Route, actor_name, known_path, limits, require_guard};
use crate::store::{current, fault_of};

pub struct Goal {
    pub id: NodeId,
    /// Of its place then, or for one that was not there, now.
    pub depth: usize,
    /// When the first of the changes that are to be undone was made.
    pub since: Timestamp,
    /// `None` sends it to the trash.
    pub past: Option<Past>,
}

/// The respects in which an object was otherwise.
#[derive(Default)]
pub struct Past {
    pub place: Option<(NodeId, Name)>,
    pub content: Option<Version>,
    /// Those to be removed come first, to make room.
    pub metadata: Vec<(Vec<u8>, Option<Vec<u8>>)>,
    /// A node with the mode, owner, group and time.
    pub attributes: Option<Box<Node>>,
}

impl Past {
    pub fn is_present(&self) -> bool {
        self.place.is_none() && self.content.is_none() && self.metadata.is_empty() && self.attributes.is_none()
    }
}

/// For the objects that are or were in `top`, and that the caller sees.
pub fn find_goals(tx: &ReadTx<'_>, history: &History, top: NodeId, left: &mut Vec<Left>) -> Result<Vec<Goal>> {
    let (mut goals, mut depths) = (Vec::new(), Depths { tx, history, top, known: FxHashMap::default() });
    for (number, (id, track)) in history.tracks.iter().enumerate() {
        tx.caller.advance("comparing", number, history.tracks.len())?;
        let found = tx.find_node(*id)?;
        let node = found.as_ref().unwrap_or(&track.last);
        // The users' folders follow the directory.
        let is_fixed = |node: &Node| node.parent == NodeId::PERSONAL || node.parent == NodeId::NOWHERE;
        let is_gone_again = track.then.is_none() && found.as_ref().is_none_or(|node| !node.is_live());
        if is_gone_again || is_fixed(node) || tx.find_node(node.parent)?.is_none() {
            continue;
        }
        let ancestry = tx.ancestry(node)?;
        let (depth, was_inside) = track.then.as_ref().map_or(Ok((ancestry.len(), false)), |then| depths.of(then))?;
        if !was_inside && !ancestry.iter().any(|above| above.id == top) {
            continue;
        }
        let Some(path) = known_path(tx, Route::Direct, node)? else { continue };
        let mut reasons = Vec::new();
        let past = match (&found, &track.then) {
            (Some(node), Some(then)) => Some(past_of(tx, node, then, track, &mut reasons)?),
            (Some(_), None) => None,
            (None, _) => {
                reasons.push(why_gone(tx, track)?);
                Some(Past::default())
            }
        };
        if past.as_ref().is_none_or(|past| !past.is_present()) {
            match other_changer(tx, history.by, node, track)? {
                Some(other) => reasons = vec![format!("{} has changed it since", actor_name(tx, other)?)],
                None if past.is_none() && node.origin().is_some() => reasons.push(NEW_LINK.to_owned()),
                None => goals.push(Goal { id: *id, depth, since: track.since, past }),
            }
        }
        left.extend(reasons.into_iter().map(|reason| Left { path: path.clone(), reason }));
    }
    Ok(goals)
}

const NEW_LINK: &str = "it is a new link, which the trash could not keep";

/// `reasons` gets what cannot be brought back.
fn past_of(tx: &ReadTx<'_>, node: &Arc<Node>, then: &Node, track: &Track, reasons: &mut Vec<String>) -> Result<Past> {
    let (object, now) = (tx.object(Arc::clone(node), Route::Direct)?, as_written(tx, node)?);
    let is_in_place = node.is_live() && (node.parent, &node.name) == (then.parent, &then.name);
    let mut past = Past { place: (!is_in_place).then(|| (then.parent, then.name.clone())), ..Past::default() };
    let mut wanted = Node { gid: then.gid, ..Node::clone(&now) };
    if node.version().is_some() {
        match content_then(tx, node, then, track) {
            Ok(content) => {
                // A file that was open then had no time yet.
                let has_time = then.writing == Writing::No || content.is_some();
                (past.content, wanted.modified) = (content, if has_time { then.modified } else { now.modified });
            }
            Err(reason) => reasons.push(reason),
        }
    }
    for (key, value) in &track.metadata {
        if catalog::metadata_value(tx, node, key)? != *value {
            match require_guard(tx, &object, key) {
                Ok(()) => past.metadata.push((key.clone(), value.clone())),
                Err(refusal) => reasons.push(refusal.message),
            }
        }
    }
    past.metadata.sort_by_key(|(_, value)| value.is_some());
    wanted.uid = if tx.identity.is_administrator { then.uid } else { now.uid };
    if without_set_id(then.mode) != without_set_id(now.mode) {
        wanted.mode = without_set_id(then.mode);
    }
    // New content brings a new time, which must give way to the old one.
    past.attributes = (wanted != *now || past.content.is_some()).then(|| Box::new(wanted));
    Ok(past)
}

/// The version to bring back, unless the file has those bytes. The error is a reason for the report.
fn content_then(
    tx: &ReadTx<'_>,
    node: &Arc<Node>,
    then: &Node,
    track: &Track,
) -> std::result::Result<Option<Version>, String> {
    let versions = shown_versions(tx, node).map_err(|error| error.message)?;
    let kept = current(then).map_err(|error| error.message)?;
    let old = versions.iter().rfind(|version| version.time <= kept.time);
    let Some((old, newest)) = old.zip(versions.last()) else { return Err(PRUNED.to_owned()) };
    if track.is_amended || (then.writing == Writing::No && old.size != kept.size) {
        return Err(format!("its author went on changing version {} after that time", old.number));
    }
    let unreadable = |error| format!("version {} cannot be read: {error}", old.number);
    let is_same = match old.checksum.zip(newest.checksum) {
        _ if old.number == newest.number => true,
        _ if old.size != newest.size => false,
        Some((one, other)) => one == other,
        None => tx.content.have_same_bytes(old.blob, newest.blob).map_err(unreadable)?,
    };
    if is_same {
        return Ok(None);
    }
    match fault_of(tx.content, old).map_err(unreadable)? {
        Some(fault) => Err(format!("version {} is damaged: {fault}", old.number)),
        None => Ok(Some(old.clone())),
    }
}

const PRUNED: &str = "its content of that time has been pruned";

/// With `by`: somebody else who has changed the object after that user.
fn other_changer(tx: &ReadTx<'_>, by: Option<Actor>, node: &Arc<Node>, track: &Track) -> Result<Option<Actor>> {
    let Some(by) = by else { return Ok(None) };
    let is_later = |version: &Version| version.time >= track.since;
    let authors = shown_versions(tx, node)?.into_iter().filter(is_later).map(|version| version.author);
    Ok(track.other.into_iter().chain(authors).find(|author| *author != by))
}

/// How deep nodes lay then, and whether they lay in the tree.
struct Depths<'t, 'a> {
    tx: &'t ReadTx<'a>,
    history: &'t History,
    top: NodeId,
    known: FxHashMap<NodeId, (usize, bool)>,
}

impl Depths<'_, '_> {
    fn of(&mut self, then: &Node) -> Result<(usize, bool)> {
        let (mut way, mut above) = (vec![then.id], then.parent);
        // With `by` the places are of different times, and could form a cycle.
        while above.is_node() && !self.known.contains_key(&above) && way.len() <= limits::DEPTH + 1 {
            way.push(above);
            let node = match self.history.tracks.get(&above).and_then(|track| track.then.clone()) {
                None => self.tx.find_node(above)?,
                then => then,
            };
            above = node.map_or(NodeId::NOWHERE, |node| node.parent);
        }
        let mut place = self.known.get(&above).copied().unwrap_or_default();
        for id in way.into_iter().rev() {
            place = (place.0 + 1, place.1 || id == self.top);
            self.known.insert(id, place);
        }
        Ok(place)
    }
}

fn why_gone(tx: &ReadTx<'_>, track: &Track) -> Result<String> {
    if track.last.origin().is_some() {
        return Ok("it was a link, and has been removed; a rollback grants nothing".to_owned());
    }
    let Some((heir, number)) = track.heir else { return Ok("it has been purged".to_owned()) };
    Ok(match tx.find_node(heir)?.map(|heir| known_path(tx, Route::Direct, &heir)).transpose()?.flatten() {
        Some(path) => format!("it was renamed over {path}, and has become its version {number}"),
        None => "it was renamed over another document".to_owned(),
    })
}
