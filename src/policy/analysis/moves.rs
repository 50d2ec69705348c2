//! Whether somebody would have other rights on an object in another folder.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::census::Census;
use crate::acl::{self, Acl, Scope};
use crate::catalog::{Node, restricts};
use crate::error::Result;
use crate::policy::object::scope;
use crate::policy::view::View;

/// The name of somebody who has more on an object, or on anything in it, if it lies in `to` than if it lies in `from`.
/// It may take long, so `view` must be a snapshot's.
pub fn gainer_by_move(
    view: &View<'_>,
    census: &Census,
    node: &Arc<Node>,
    (from, to): (&Arc<Node>, &Arc<Node>),
) -> Result<Option<String>> {
    let (old, new) = (view.ancestry(from)?, view.ancestry(to)?);
    let shared = old.iter().rev().zip(new.iter().rev()).take_while(|(one, other)| one.id == other.id).count();
    let differing = Vec::from_iter(old[..old.len() - shared].iter().chain(&new[..new.len() - shared]));
    let deciding = match differing.iter().all(|folder| folder.acl.inherits) {
        true => differing,
        false => old.iter().chain(&new).collect(),
    };
    let holders = BTreeSet::from_iter(deciding.iter().flat_map(|folder| &folder.acl.entries).map(|entry| entry.holder));
    if holders.is_empty() {
        return Ok(None);
    }
    for (inner, kind) in inner_chains(view, node)? {
        let [before, after] = [&old, &new].map(|above| inner.iter().chain(above.iter().map(|folder| &folder.acl)));
        let named =
            BTreeSet::from_iter(before.clone().chain(after.clone()).flat_map(|acl| &acl.entries).map(|it| it.holder));
        let mut met = FxHashSet::default();
        for person in holders.iter().flat_map(|holder| census.governed_by(*holder)) {
            let held = |chain| {
                let granted = acl::granted_within_limits(&person.subject, chain, view.now, &view.activities);
                view.activities.held_on(granted, kind)
            };
            // Those who are in the same of these holders fare alike.
            let is_first = met.insert(Vec::from_iter(person.subject.holders().filter(|it| named.contains(it))));
            if is_first && !held(after.clone()).without(held(before.clone())).is_empty() {
                return Ok(Some(person.name.clone()));
            }
        }
    }
    Ok(None)
}

/// For each place in the object at which rights can differ: the ACLs from there up to the object's own.
fn inner_chains(view: &View<'_>, top: &Arc<Node>) -> Result<Vec<(Vec<Acl>, Scope)>> {
    let (mut chains, mut waiting) = (Vec::new(), vec![Arc::clone(top)]);
    while let Some(node) = waiting.pop() {
        if node.is_folder() {
            waiting.extend(view.children(node.id)?.into_iter().chain(view.trashed_children(node.id)?));
        }
        if node.id == top.id || restricts(&node.acl) {
            let mut way = view.ancestry(&node)?;
            way.truncate(way.iter().position(|above| above.id == top.id).map_or(0, |at| at + 1));
            let chain = Vec::from_iter(way.iter().map(|above| above.acl.clone()));
            let below = [vec![Acl::default()], chain.clone()].concat();
            chains.extend(
                [Scope::Folder, Scope::Document]
                    .into_iter()
                    .filter(|_| node.is_folder())
                    .map(|kind| (below.clone(), kind)),
            );
            chains.push((chain, scope(&node)));
        }
    }
    Ok(chains)
}
