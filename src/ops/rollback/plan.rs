//! Putting the goals in an order that works, by trying it in a dry run.

use std::cmp::Reverse;
use std::sync::Arc;

use jiff::{SignedDuration, Timestamp};
use rustc_hash::{FxHashMap, FxHashSet};

use super::goals::{Goal, Past};
use super::report::{Left, Undoing, Undone};
use super::step::{Step, Work, acls_around, former_holder, park, put_back, require_inside, require_putting_back};
use crate::acl::Acl;
use crate::catalog::{self, Name, Node, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::WriteTx;
use crate::policy::{Census, Delete, Object, Route, StorePath, gainer_by_move, known_path, take_census};
use crate::store::delete_object;

/// Each step, with what the report says of it once it is done.
pub type Steps = Vec<(Step, Undone)>;

pub fn plan_steps(tx: &WriteTx<'_>, goals: Vec<Goal>, left: &mut Vec<Left>) -> Result<Steps> {
    let mut paths = FxHashMap::default();
    for goal in &goals {
        paths.extend(known_path(tx, Route::Direct, &tx.node(goal.id)?)?.map(|path| (goal.id, path)));
    }
    let (mut returning, mut leaving): (Vec<_>, Vec<_>) = goals.into_iter().partition(|goal| goal.past.is_some());
    returning.sort_by_key(|goal| goal.depth);
    leaving.sort_by_key(|goal| Reverse(goal.depth));
    let total = returning.len() + leaving.len();
    let moving = returning.iter().filter(|goal| goal.past.as_ref().is_some_and(|past| past.place.is_some()));
    let unplaced = moving.chain(&leaving).map(|goal| goal.id).collect();
    let mut planner =
        Planner { tx, census: None, unplaced, paths, opened: FxHashMap::default(), steps: Vec::new(), left };

    // What is new goes first, which frees most names. A new folder may hold old objects until they have returned.
    let mut new_folders = Vec::new();
    for (number, Goal { id, .. }) in leaving.into_iter().enumerate() {
        tx.caller.advance("planning", number, total)?;
        if tx.node(id)?.is_folder() && !tx.listing(id)?.children.is_empty() {
            new_folders.push(id);
        } else {
            planner.trash(id)?;
        }
    }
    for (number, Goal { id, since, past, .. }) in (total - returning.len()..).zip(returning) {
        tx.caller.advance("planning", number, total)?;
        planner.restore(id, since, past.unwrap_or_default())?;
    }
    new_folders.into_iter().try_for_each(|id| planner.trash(id))?;
    Ok(planner.steps)
}

struct Planner<'p, 'a> {
    tx: &'p WriteTx<'a>,
    /// Taken for the first move.
    census: Option<Census>,
    /// The objects that are yet to leave their names.
    unplaced: FxHashSet<NodeId>,
    /// Where the objects stood before any step, which is how the report names them.
    paths: FxHashMap<NodeId, StorePath>,
    /// For an object and a former folder of its: whether somebody has more on it now than they would have there.
    opened: FxHashMap<(NodeId, NodeId), bool>,
    steps: Steps,
    left: &'p mut Vec<Left>,
}

impl Planner<'_, '_> {
    fn trash(&mut self, id: NodeId) -> Result<()> {
        self.unplaced.remove(&id);
        let Some((object, path)) = self.find(id)? else { return Ok(()) };
        let path = self.paths.remove(&id).unwrap_or(path);
        let deleted = self.tx.authorize(Delete, &object).and_then(|permit| delete_object(self.tx, permit));
        if self.unless_refused(&path, "it is new, but stays", deleted)?.is_some() {
            let undone = Undone { path, from: None, changes: vec![Undoing::Trashed] };
            self.steps.push((Step { node: object.node, work: Work::Trash }, undone));
        }
        Ok(())
    }

    fn restore(&mut self, id: NodeId, since: Timestamp, mut past: Past) -> Result<()> {
        self.unplaced.remove(&id);
        let Some((object, from)) = self.find(id)? else { return Ok(()) };
        let from = self.paths.remove(&id).unwrap_or(from);
        let (node, mut grounds) = (Arc::clone(&object.node), Vec::new());
        if self.unless_refused(&from, "it stays as it is", require_inside(self.tx, &object, &past))?.is_none() {
            return Ok(());
        }
        if let Some((parent, name)) = past.place.take() {
            let placed = self.place(&object, parent, &name);
            let lead = if node.is_live() { "it stays where it is" } else { "it stays in the trash" };
            match self.unless_refused(&from, lead, placed)? {
                Some(acls) => (past.place, grounds) = (Some((parent, name)), acls),
                None if !node.is_live() || past.is_present() => return Ok(()),
                None => {}
            }
        }
        if (past.content.is_some() || !past.metadata.is_empty()) && self.lies_more_open(id, since)? {
            let reason = "it has been moved to where more people may read it, so it keeps today's content and metadata";
            self.left.push(Left { path: from.clone(), reason: reason.to_owned() });
            past = Past { place: past.place, ..Past::default() };
            if past.is_present() {
                return Ok(());
            }
        }
        let path = self.find(id)?.map_or_else(|| from.clone(), |(_, path)| path);

        let undone = Undone { from: (from != path).then_some(from), path, changes: undoings(&node, &past) };
        self.steps.push((Step { node, work: Work::Restore(past, grounds) }, undone));
        Ok(())
    }

    fn place(&mut self, object: &Object, parent: NodeId, name: &Name) -> Result<Vec<Acl>> {
        let (tx, holder) = (self.tx, former_holder(self.tx, &object.node, parent)?);
        require_putting_back(tx, object, &holder, name)?;
        if parent != object.node.parent
            && let Some(gainer) = self.gainer(&object.node, (&tx.node(object.node.parent)?, &holder.object.node))?
        {
            let folder = known_path(tx, Route::Direct, &holder.object.node)?.ok_or_else(Error::stale)?;
            let who = if holder.object.rights.has_control() { &gainer } else { "somebody" };
            return Err(Error::new(
                ErrorKind::NotPermitted,
                format!("back in {folder}, {who} would have more rights on it"),
            ));
        }
        let in_the_way = tx.child(parent, name)?.filter(|other| self.unplaced.contains(&other.id));
        if let Some((other, path)) = in_the_way.map(|other| self.find(other.id)).transpose()?.flatten() {
            park(tx, &other)?;

            self.steps
                .push((Step { node: other.node, work: Work::Park }, Undone { path, from: None, changes: Vec::new() }));
        }
        let grounds = acls_around(tx, &object.node, parent)?;
        put_back(tx, object, parent, name).map(|()| grounds)
    }

    fn gainer(&mut self, node: &Arc<Node>, folders: (&Arc<Node>, &Arc<Node>)) -> Result<Option<String>> {
        let census = self.census.take().map_or_else(|| take_census(self.tx), Ok)?;
        gainer_by_move(self.tx, self.census.insert(census), node, folders)
    }

    /// Whether the object, or a folder above it, stays in a more open folder than it had just before a moment. Its old
    /// content may have been taken out for just that reason.
    fn lies_more_open(&mut self, id: NodeId, moment: Timestamp) -> Result<bool> {
        let (tx, before) = (self.tx, moment.saturating_sub(SignedDuration::from_nanos(1)).unwrap_or(moment));
        for node in tx.ancestry(&tx.node(id)?)? {
            let former = catalog::place_at(tx, &node, before)?.map(|(parent, _)| parent);
            let Some(former) = former.filter(|former| *former != node.parent && former.is_node()) else { continue };
            let is_opened = match (self.opened.get(&(node.id, former)), tx.find_node(former)?) {
                (Some(known), _) => *known,
                (None, Some(folder)) => self.gainer(&node, (&folder, &tx.node(node.parent)?))?.is_some(),
                (None, None) => true,
            };
            self.opened.insert((node.id, former), is_opened);
            if is_opened {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The object as the steps so far have left it, if the caller still sees it.
    fn find(&self, id: NodeId) -> Result<Option<(Object, StorePath)>> {
        let object = self.tx.object(self.tx.node(id)?, Route::Direct)?;
        Ok(known_path(self.tx, Route::Direct, &object.node)?.map(|path| (object, path)))
    }

    /// A refusal goes into the report. Any other failure ends the rollback.
    fn unless_refused<T>(&mut self, path: &StorePath, lead: &str, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if is_refusal(&error) => {
                self.left.push(Left { path: path.clone(), reason: format!("{lead}: {error}") });
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }
}

/// Whether an error is about one object alone.
pub fn is_refusal(error: &Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind,
        Denied | NotPermitted | NotFound | Exists | NotEmpty | Invalid | Limit | OverQuota | Stale | NotReady
    )
}

fn undoings(node: &Node, past: &Past) -> Vec<Undoing> {
    let (place, wanted) = (past.place.as_ref(), past.attributes.as_deref());
    let has_other_attributes =
        wanted.is_some_and(|it| past.content.is_none() || (it.mode, it.uid, it.gid) != (node.mode, node.uid, node.gid));
    let all = [
        (Undoing::Undeleted, !node.is_live()),
        (Undoing::Place, place.is_some_and(|(parent, _)| *parent != node.parent)),
        (Undoing::Name, place.is_some_and(|(_, name)| *name != node.name)),
        (Undoing::Content, past.content.is_some()),
        (Undoing::Metadata, has_other_attributes || !past.metadata.is_empty()),
    ];
    all.into_iter().filter_map(|(undoing, is_done)| is_done.then_some(undoing)).collect()
}
