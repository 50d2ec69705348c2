//! Names that a document has just left, by a rename or a deletion. What takes such a name saves or succeeds it.

use std::sync::Arc;
use std::time::Instant;

use super::{guessing, protection};
use crate::acl::{Activity, Cause};
use crate::catalog::{Name, Node, NodeId};
use crate::error::Result;
use crate::files::memory::uses::Use;
use crate::files::memory::vacancies::Vacancy;
use crate::files::mode::OpenMode;
use crate::files::state::ReadTx;
use crate::policy::Object;

/// Notes that the caller is taking a file away from its name.
pub fn note(tx: &ReadTx<'_>, file: &Object) -> Result<()> {
    note_with(tx, file, file.rights.has(Activity::WRITE).then_some(file.node.id))
}

/// As [`note`], for a file whose bytes go to the document at `target`. It may itself go to the trash.
pub fn note_rename_over(tx: &ReadTx<'_>, file: &Object, target: &Name) -> Result<()> {
    let may_return = !file.node.is_side_file()
        && file.rights.has(Activity::WRITE)
        && guessing::may_be_aside(tx, &file.node, &file.node.name, target)?;
    note_with(tx, file, may_return.then_some(file.node.id))
}

fn note_with(tx: &ReadTx<'_>, file: &Object, document: Option<NodeId>) -> Result<()> {
    let node = &file.node;
    if node.version().is_none() {
        return Ok(());
    }
    let limits = protection::limits_from(tx, node, Cause::Successor)?;
    if !limits.is_empty() {
        // The folder no longer lists it among its restricted documents, and its next version may be yet to come.
        drop(Use::begin(&tx.files.uses, tx, node, file.route, OpenMode::Write));
    } else if node.is_side_file() {
        return Ok(());
    }
    let (parent, name) = (node.parent, node.name.clone());
    let (checkout, by) = (node.checkout, tx.identity.actor);
    let vacancy = Vacancy { document, checkout, limits, by, since: Instant::now() };
    tx.on_commit(move |files| files.vacancies.insert(parent, name, vacancy));
    Ok(())
}

/// The document that the caller has just taken away from this name, if it is still in the folder or its trash. It has
/// the check-out that it had.
pub fn document_from(tx: &ReadTx<'_>, parent: NodeId, name: &Name) -> Result<Option<Arc<Node>>> {
    let Some(Vacancy { document: Some(document), checkout, by, .. }) =
        tx.files.vacancies.left_by(tx.identity.actor, parent, name)
    else {
        return Ok(None);
    };
    let is_at_hand =
        |node: &Arc<Node>| node.parent == parent && !node.is_side_file() && node.deleted.is_none_or(|it| it.by == by);
    let with_checkout =
        |node: Arc<Node>| if node.is_live() { node } else { Arc::new(Node { checkout, ..Node::clone(&node) }) };
    Ok(tx.find_node(document)?.filter(is_at_hand).map(with_checkout))
}
