//! Which limits a file gets from the narrower documents beside it. No list of names has a say in this.

use std::sync::Arc;

use super::patterns::{self, Creation, Making};
use super::spelling;
use crate::acl::{Acl, Activity, Cause, Limit, Source};
use crate::catalog::{self, Name, Node, NodeId, Restricted, Role};
use crate::error::Result;
use crate::files::memory::uses::Usage;
use crate::files::state::ReadTx;
use crate::policy::{Found, Object, Route};

/// Past so many documents to look at, or so many limits, a new file is simply left to its maker.
const MOST_DOCUMENTS: usize = 1000;
pub const MOST_LIMITS: usize = 16;

/// What a new file starts with.
#[derive(Default)]
pub struct Protection {
    pub limits: Vec<Limit>,
    /// Those of documents that its maker has read, if it is made as `mkstemp` does. It keeps them under its first name.
    pub read: Vec<Limit>,
}

/// The limits that keep a file's protection on another. There are none unless it is narrower than its folder.
pub fn limits_from(tx: &ReadTx<'_>, file: &Arc<Node>, cause: Cause) -> Result<Vec<Limit>> {
    let document = match file.role {
        Role::Side(Some(id)) => match tx.find_node(id)? {
            Some(document) if document.version().is_some() => document,
            _ => return Ok(vec![Limit::to_nobody(id.0, cause)]),
        },
        _ => Arc::clone(file),
    };
    if !document.is_restricted() && document.acl.limits.is_empty() {
        return Ok(Vec::new());
    }
    let above = tx.ancestry(&document)?;
    let is_narrower = document.acl.is_narrower(above.iter().skip(1).map(|node| &node.acl), tx.now, &tx.activities);
    let own = is_narrower.then(|| Limit::new(document.id.0, cause, &document.acl));
    let is_new = tx.files.new_files.contains(document.id);
    let lasting = document.acl.limits.iter().filter(|limit| !is_new || limit.cause != Cause::MadeBeside);
    Ok(own.into_iter().chain(lasting.map(|limit| limit.passed_on(cause))).collect())
}

/// For a file that the caller is creating.
pub fn of_new_file(tx: &ReadTx<'_>, folder: &Found, name: &Name, making: Making) -> Result<Protection> {
    let Some(parent) = folder.container().filter(|_| folder.is_node()) else { return Ok(Protection::default()) };
    let (restricted, route) = (catalog::restricted_documents(tx, parent)?, folder.object.route);
    let mut acl = Acl::default();
    acl.add_limits(limits_at(tx, parent, name));
    let used = tx.files.uses.restricted(tx.identity.actor, parent, &restricted);
    if restricted.is_empty() && used.is_empty() {
        return Ok(Protection { limits: acl.limits, read: Vec::new() });
    }
    acl.add_limits(of_namesakes(tx, &restricted, route, name, None)?);

    let is_temp = making.creation == Creation::Private || patterns::is_temp_name(tx, name)?;
    let mut beside = Neighbours { tx, acl, looked_at: 0 };
    let mut read = Acl::default();
    for used in &used {
        let limits = match tx.find_node(used.document)? {
            Some(document) if document.is_restricted() => {
                let is_namesake = is_namesake(name, used.name.as_ref().unwrap_or(&document.name), used.usage);
                beside.limits_from(&document, if is_namesake { Cause::NamedAfter } else { Cause::MadeBeside })?
            }
            // LibreOffice makes its temp file beside the link that it was given, wherever the document lies.
            Some(link) if is_temp && link.origin().is_some() => vec![Limit::to_nobody(link.id.0, Cause::MadeBeside)],
            _ => continue,
        };
        if making.is_as_mkstemp() && used.usage.reading.is_recent() {
            read.add_limits(limits.iter().cloned());
        }
        if !beside.add(limits) {
            break;
        }
    }
    for id in restricted.values().filter(|_| making.creation == Creation::Private) {
        let document = tx.node(*id)?;
        let mut limits = beside.limits_from(&document, Cause::MadeBeside)?;
        if !limits.is_empty() && !beside.is_full() && !tx.object(document, route)?.rights.has(Activity::WRITE) {
            limits.clear();
        }
        if !beside.add(limits) {
            break;
        }
    }
    Ok(Protection { limits: beside.acl.limits, read: read.limits })
}

/// For a file that the caller is renaming to a free name, or in the place of `replaced`.
pub fn of_renamed_file(
    tx: &ReadTx<'_>,
    file: &Object,
    (folder, name): (&Found, &Name),
    replaced: Option<&Object>,
) -> Result<Vec<Limit>> {
    // The right to rename a colleague's document is no right to hide it.
    let is_callers = file.node.is_side_file() || file.node.creator == tx.identity.actor;
    let parent = folder.container().filter(|_| folder.is_node() && is_callers && file.node.version().is_some());
    let Some(parent) = parent else { return Ok(Vec::new()) };
    let mut limits = limits_at(tx, parent, name);
    limits.extend(of_namesakes(
        tx,
        &*catalog::restricted_documents(tx, parent)?,
        file.route,
        name,
        Some(file.node.id),
    )?);
    if let Some(side_file) = replaced.filter(|replaced| replaced.node.is_side_file()) {
        limits.extend(limits_from(tx, &side_file.node, Cause::Successor)?);
    }
    limits.retain(|limit| limit.document != file.node.id.0);
    Ok(limits)
}

/// Whether a document's ACL holds nothing that somebody set.
pub fn is_as_created(document: &Node) -> bool {
    document.acl.inherits && document.acl.entries.iter().all(|entry| entry.source == Source::Creation)
}

fn of_namesakes(
    tx: &ReadTx<'_>,
    restricted: &Restricted,
    route: Route,
    name: &Name,
    itself: Option<NodeId>,
) -> Result<Vec<Limit>> {
    let mut limits = Vec::new();
    if !restricted.is_empty() {
        let named = spelling::namesakes(name.as_bytes()).filter_map(|part| restricted.get(part));
        for id in named.filter(|id| Some(**id) != itself) {
            let document = tx.object(tx.node(*id)?, route)?;
            // For any other maker, a limit would give away that there is such a document.
            if document.rights.has(Activity::READ_FILE) {
                limits.extend(limits_from(tx, &document.node, Cause::NamedAfter)?);
            }
        }
    }
    Ok(limits)
}

/// A document may have left its name since it was opened. And `gunzip` names its file after a part of the name.
fn is_namesake(name: &Name, document: &Name, usage: Usage) -> bool {
    let (name, document) = (name.as_bytes(), document.as_bytes());
    let is_stem = || name == document || spelling::is_unpacked_from(name, document);
    spelling::is_named_after(name, document) || (usage.is_open() && is_stem())
}

/// Gathers the limits of a new file's neighbours, in bounded time.
struct Neighbours<'t, 'a> {
    tx: &'t ReadTx<'a>,
    acl: Acl,
    looked_at: usize,
}

impl Neighbours<'_, '_> {
    fn limits_from(&mut self, document: &Arc<Node>, cause: Cause) -> Result<Vec<Limit>> {
        let is_passing = |limit: &Limit| limit.cause == Cause::MadeBeside;
        if is_as_created(document)
            && document.acl.limits.iter().all(is_passing)
            && self.tx.files.new_files.contains(document.id)
        {
            return Ok(Vec::new());
        }
        self.looked_at += 1;
        match self.is_full() {
            true => Ok(vec![Limit::to_nobody(document.id.0, cause)]),
            false => limits_from(self.tx, document, cause),
        }
    }

    /// Returns whether to go on.
    fn add(&mut self, limits: Vec<Limit>) -> bool {
        let is_last = limits.iter().any(Limit::admits_nobody);
        self.acl.add_limits(limits);
        !is_last
    }

    fn is_full(&self) -> bool {
        self.looked_at > MOST_DOCUMENTS || self.acl.limits.len() >= MOST_LIMITS
    }
}

/// The protection of what the caller has just taken away from this name.
fn limits_at(tx: &ReadTx<'_>, parent: NodeId, name: &Name) -> Vec<Limit> {
    tx.files.vacancies.left_by(tx.identity.actor, parent, name).map(|vacancy| vacancy.limits).unwrap_or_default()
}
