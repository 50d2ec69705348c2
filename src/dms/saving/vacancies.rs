//! Names that a document has just left, by a rename or a deletion. What takes such a name saves or succeeds it.
//!
//! They are kept in memory alone. After a crash the rename or the deletion simply stands.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::{Use, guessing, protection};
use crate::acl::{Activity, Cause, Limit};
use crate::catalog::{Actor, Name, Node, NodeId, Stamp};
use crate::dms::access::Object;
use crate::dms::transaction::Tx;
use crate::dms::{OpenMode, Result};

const VACANT: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Vacancies(Mutex<HashMap<(NodeId, Name), Vacancy>>);

#[derive(Clone)]
struct Vacancy {
    /// Unless the caller could not have saved it.
    document: Option<NodeId>,
    /// The trash ends a check-out, and a save must not.
    checkout: Option<Stamp>,
    /// For a file that takes the name and is no save.
    limits: Vec<Limit>,
    by: Actor,
    since: Instant,
}

impl Vacancies {
    pub fn forget_old(&self) {
        self.0.lock().retain(|_, vacancy| vacancy.since.elapsed() < VACANT);
    }
}

/// Notes that the caller is taking a file away from its name.
pub fn note(tx: &Tx<'_>, file: &Object) -> Result<()> {
    note_with(tx, file, file.rights.has(Activity::WRITE).then_some(file.node.id))
}

/// As [`note`], for a file whose bytes go to the document at `target`. It may itself go to the trash.
pub fn note_rename_over(tx: &Tx<'_>, file: &Object, target: &Name) -> Result<()> {
    let may_return = !file.node.is_side_file()
        && file.rights.has(Activity::WRITE)
        && guessing::may_be_aside(tx, &file.node, &file.node.name, target)?;
    note_with(tx, file, may_return.then_some(file.node.id))
}

fn note_with(tx: &Tx<'_>, file: &Object, document: Option<NodeId>) -> Result<()> {
    let node = &file.node;
    if node.version().is_none() {
        return Ok(());
    }
    let limits = protection::limits_from(tx, node, Cause::Successor)?;
    if !limits.is_empty() {
        // The folder no longer lists it among its restricted documents, and its next version may be yet to come.
        drop(Use::begin(tx, node, file.route, OpenMode::Write));
    } else if node.is_side_file() {
        return Ok(());
    }
    let key = (node.parent, node.name.clone());
    let (checkout, by) = (node.checkout, tx.identity.actor);
    let vacancy = Vacancy { document, checkout, limits, by, since: Instant::now() };
    tx.on_commit(move |dms| drop(dms.vacancies.0.lock().insert(key, vacancy)));
    Ok(())
}

/// The document that the caller has just taken away from this name, if it is still in the folder or its trash. It has
/// the check-out that it had.
pub fn document_from(tx: &Tx<'_>, parent: NodeId, name: &Name) -> Result<Option<Arc<Node>>> {
    let Some(Vacancy { document: Some(document), checkout, by, .. }) = find(tx, parent, name) else { return Ok(None) };
    let is_at_hand =
        |node: &Arc<Node>| node.parent == parent && !node.is_side_file() && node.deleted.is_none_or(|it| it.by == by);
    let with_checkout =
        |node: Arc<Node>| if node.is_live() { node } else { Arc::new(Node { checkout, ..Node::clone(&node) }) };
    Ok(tx.find_node(document)?.filter(is_at_hand).map(with_checkout))
}

/// The protection of what the caller has just taken away from this name.
pub fn limits_at(tx: &Tx<'_>, parent: NodeId, name: &Name) -> Vec<Limit> {
    find(tx, parent, name).map(|vacancy| vacancy.limits).unwrap_or_default()
}

fn find(tx: &Tx<'_>, parent: NodeId, name: &Name) -> Option<Vacancy> {
    let is_callers = |vacancy: &&Vacancy| vacancy.by == tx.identity.actor && vacancy.since.elapsed() < VACANT;
    let vacancies = tx.dms.vacancies.0.lock();
    if vacancies.is_empty() { None } else { vacancies.get(&(parent, name.clone())).filter(is_callers).cloned() }
}
