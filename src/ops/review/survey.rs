//! What a review is made from. All that the reviewer may not know is left out here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use jiff::Timestamp;

use super::report::Footing;
use crate::acl::{Activities, Entry, Grant, HolderId, HolderKind, Reach, Scope, Source, Subject};
use crate::catalog::{self, Body, Name, Node, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{LastLink, ReadTx, resolve};
use crate::policy::{
    Basis, Object, ReviewAccess, Route, StorePath, actor_name, basis_of, find_origin, path_of, scope, true_path,
};

pub struct Survey {
    pub now: Timestamp,
    pub reviewer: String,
    pub activities: Arc<Activities>,
    pub holders: BTreeMap<HolderId, String>,
    pub users: Vec<(String, Arc<Subject>)>,
    /// The folders above the top, nearest first, each with its path if the reviewer may know it.
    pub above: Vec<(Arc<Node>, Option<StorePath>)>,
    /// Depth first.
    pub objects: Vec<Surveyed>,
}

pub struct Surveyed {
    pub node: Arc<Node>,
    pub parent: Option<usize>,
    pub name: String,
    pub scope: Scope,
    pub footing: Footing,
    /// Where a link leads, if the reviewer may know it.
    pub origin: Option<StorePath>,
}

pub fn survey_for_review(tx: &ReadTx<'_>, path: &StorePath) -> Result<Survey> {
    let top = top_of_review(tx, path)?;
    tx.require(ReviewAccess, &top)?;

    let mut above = Vec::new();
    for node in tx.ancestry(&top.node)?.into_iter().skip(1) {
        let path = path_if_visible(tx, &node)?;
        above.push((node, path));
    }
    let mut users = Vec::new();
    for user in catalog::holders(tx, HolderKind::User)? {
        users.push((shown(&user.name.name), catalog::subject(tx, user.id)?));
    }
    let objects = survey_tree(tx, top)?;
    let nodes = objects.iter().map(|object| &object.node).chain(above.iter().map(|(node, _)| node));
    let named =
        nodes.flat_map(|node| node.acl.entries.iter().chain(node.acl.limit_entries())).map(|entry| entry.holder);
    let joined = users.iter().flat_map(|(_, subject)| subject.holders());
    let mut holders = BTreeMap::new();
    for holder in named.chain(joined).collect::<BTreeSet<_>>() {
        holders.insert(holder, shown(&catalog::holder(tx, holder)?.name.to_string()));
    }
    let reviewer = shown(&actor_name(tx, tx.identity.actor)?);
    Ok(Survey { now: tx.now, reviewer, activities: Arc::clone(&tx.activities), holders, users, above, objects })
}

fn top_of_review(tx: &ReadTx<'_>, path: &StorePath) -> Result<Object> {
    let mut top = resolve(tx, path, LastLink::Keep)?;
    if matches!(top.node.body, Body::Symlink(_)) {
        top = resolve(tx, path, LastLink::Follow)?;
    }
    let has_no_acl = top.node.role != Role::Ordinary || (top.node.origin().is_some() && !top.node.has_own_acl());
    if has_no_acl || matches!(top.route, Route::Link(_)) {
        return Err(Error::new(ErrorKind::Invalid, format!("{path} has the rights of another object"))
            .hint("review the origin or the document by its own path"));
    }
    Ok(top)
}

fn survey_tree(tx: &ReadTx<'_>, top: Object) -> Result<Vec<Surveyed>> {
    let mut objects = Vec::new();
    let mut ahead = vec![(top, None)];
    while let Some((object, parent)) = ahead.pop() {
        if object.node.is_folder() {
            for child in tx.children(object.node.id)?.into_iter().rev().filter(|child| has_row(child)) {
                let child = tx.object(child, object.route)?;
                if child.rights.sees() {
                    ahead.push((child, Some(objects.len())));
                }
            }
        }
        objects.push(surveyed(tx, object, parent)?);
    }
    Ok(objects)
}

fn surveyed(tx: &ReadTx<'_>, object: Object, parent: Option<usize>) -> Result<Surveyed> {
    let node = &object.node;
    let footing = match object.rights.has_control() {
        false => Footing::Withheld,
        true if node.has_own_acl() || !node.acl.inherits => Footing::Own,
        true => Footing::Inherited,
    };
    let origin = find_origin(tx, node)?;
    Ok(Surveyed {
        parent,
        name: if parent.is_some() { node.name.to_string() } else { path_of(tx, &object)?.to_string() },
        scope: if let Basis::Lent(_, kind) = basis_of(tx, node, object.route)? { kind } else { scope(node) },
        footing,
        origin: origin.map(|origin| path_if_visible(tx, &origin)).transpose()?.flatten(),
        node: object.node,
    })
}

fn path_if_visible(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<Option<StorePath>> {
    for part in tx.ancestry(node)? {
        if !part.is_live() || !tx.object(part, Route::Direct)?.rights.sees() {
            return Ok(None);
        }
    }
    true_path(tx, node).map(Some)
}

impl Survey {
    /// The entries on an object that have not expired, if the reviewer may know them.
    pub fn entries_of<'a>(&self, object: &'a Surveyed) -> impl Iterator<Item = &'a Entry> + use<'a> {
        let now = self.now;
        let entries = object.node.acl.entries.iter();
        entries.filter(move |entry| object.footing != Footing::Withheld && !entry.has_expired(now))
    }

    /// What stands after the `=` of an entry.
    pub fn grant_text(&self, entry: &Entry) -> String {
        let mut text = match entry.grant {
            Grant::NoAuth => "NoAuth".to_owned(),
            Grant::Activities(activities) => shown(&self.activities.names(activities).join(",")),
        };
        let remarks = [
            (entry.source == Source::Creation).then(|| "as its creator".to_owned()),
            (entry.source == Source::Limit).then(|| "in a limit from another document".to_owned()),
            (entry.reach == Reach::Here).then(|| "not inherited".to_owned()),
            entry.until.map(|until| format!("until {}", until.strftime("%Y-%m-%d %H:%M UTC"))),
        ];
        remarks.iter().flatten().for_each(|remark| text += &format!(" ({remark})"));
        text
    }

    pub fn entry_text(&self, entry: &Entry) -> String {
        format!("{}={}", self.holders.get(&entry.holder).map_or("", String::as_str), self.grant_text(entry))
    }
}

/// Every folder has a row, and whatever else somebody has given an ACL.
fn has_row(node: &Node) -> bool {
    let is_set = node.acl.entries.iter().any(|entry| entry.source == Source::Set);
    let stands_apart = if node.origin().is_some() { node.has_own_acl() } else { is_set || node.acl.may_hide_node() };
    node.role == Role::Ordinary && (node.is_folder() || stands_apart)
}

pub fn shown(name: &str) -> String {
    Name::from(name).to_string()
}
