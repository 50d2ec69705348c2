//! Checking and mending the tree.

use super::checker::{Checker, FROM_BACKUP};
use super::report::{Mending, Severity};
use crate::acl::Grant;
use crate::catalog::{self, Body, Flaw, Name, Node, NodeId, Role};
use crate::error::Result;
use crate::files::WriteTx;
use crate::policy::{RepairStore, WholeStore, limits, true_path};
use crate::store::for_repair;

type Mend = fn(&WriteTx<'_>, &catalog::WriteTx<'_>, NodeId) -> Result<String>;

/// What is wrong, and how it is mended if it can be.
fn describe(flaw: Flaw) -> (&'static str, Option<Mend>) {
    match flaw {
        Flaw::Parent => ("its folder is missing", Some(rescue)),
        Flaw::Cycle => ("it lies inside itself", Some(rescue)),
        Flaw::Name => ("another object in its folder has the same name", Some(rename)),
        Flaw::Entries => ("its ACL is not as it was stored", Some(close_off)),
        Flaw::EntryHolder => ("its ACL names a holder that is missing", None),
        Flaw::Metadata => ("its metadata is not shown", Some(show_metadata)),
        Flaw::VersionOrder => ("its versions are out of order", None),
        Flaw::Remains => ("it is missing, but its versions, metadata or entries are listed", Some(remove_remains)),
        Flaw::Membership => ("a membership names this holder, which is missing", None),
        Flaw::Counter => ("this id would be given out again", Some(skip_ids)),
    }
}

/// Puts a node into a new folder that only store administrators see. A NoAuth above it may be lost, so all grants on
/// and below it go too.
fn rescue(tx: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, id: NodeId) -> Result<String> {
    let shelter = NodeId(writer.new_id()?);
    let name = format!("lost+found-{}", shelter.0);
    let mut folder = Node::new(shelter, NodeId::ROOT, name.as_str().into(), Body::Folder, tx.stamp());
    folder.acl.inherits = false;
    writer.insert(folder)?;
    let rescued = writer.update(id, |node| {
        node.parent = shelter;
        if node.role == Role::Original {
            node.role = Role::Ordinary;
        }
    })?;
    writer.forget_cached();
    remove_grants(tx, writer, id)?;
    Ok(format!("moved to {}, without its grants", true_path(tx, &rescued)?))
}

/// Nobody can tell which entries a node had, so only one that gives nobody anything is sure to be no wider.
fn close_off(tx: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, _: NodeId) -> Result<String> {
    // A node below may have the same flaw and not load, so the first repair takes them all.
    let flawed = catalog::flawed(tx, Flaw::Entries)?;
    flawed.iter().try_for_each(|id| catalog::recount_entries(writer, *id))?;
    for id in flawed {
        writer.update(id, |node| node.acl.inherits = false)?;
        remove_grants(tx, writer, id)?;
    }
    Ok("inheritance is off, and the grants on and below it are removed".to_owned())
}

fn remove_grants(tx: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, top: NodeId) -> Result<()> {
    let mut waiting = vec![tx.node(top)?];
    while let Some(node) = waiting.pop() {
        let children = tx.children(node.id)?.into_iter().chain(tx.trashed_children(node.id)?);
        waiting.extend(children.filter(|child| child.id != top));
        // A link's own ACL never depended on where the link lies.
        if node.origin().is_none() {
            writer.update(node.id, |node| node.acl.entries.retain(|entry| entry.grant == Grant::NoAuth))?;
        }
    }
    Ok(())
}

fn rename(tx: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, id: NodeId) -> Result<String> {
    let node = tx.node(id)?;
    let mut name = node.name.clone();
    while tx.child(node.parent, &name)?.is_some() {
        let mut longer = [format!("({}) ", id.0).as_bytes(), name.as_bytes()].concat();
        longer.truncate(limits::NAME_BYTES);
        name = Name::from(longer.as_slice());
    }
    writer.update(id, |node| node.name = name.clone())?;
    Ok(format!("renamed to {name}"))
}

fn show_metadata(_: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, id: NodeId) -> Result<String> {
    writer.update(id, |node| node.has_metadata = true)?;
    Ok("it is shown again".to_owned())
}

fn remove_remains(_: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, id: NodeId) -> Result<String> {
    catalog::remove_remains(writer, id)?;
    Ok("removed from the catalog; the content files are kept".to_owned())
}

fn skip_ids(_: &WriteTx<'_>, writer: &catalog::WriteTx<'_>, id: NodeId) -> Result<String> {
    catalog::skip_ids_through(writer, id)?;
    Ok("new ids now begin after it".to_owned())
}

pub fn check_tree(checker: &mut Checker<'_>) -> Result<()> {
    let (dms, caller) = (checker.dms, checker.caller);
    checker.report.objects = dms.snapshot(caller, |tx| Ok(catalog::node_count(tx)?))?;
    for flaw in Flaw::ALL {
        let (fault, mend) = describe(flaw);
        let (needs, remedy) = match flaw {
            Flaw::Entries => (Mending::AcceptingLoss, "use a backup, or close it off with --repair --accept-loss"),
            _ => (Mending::WhatIsSafe, mend.map_or(FROM_BACKUP, |_| "--repair mends this")),
        };
        for id in dms.snapshot(caller, |tx| Ok(catalog::flawed(tx, flaw)?))? {
            let finding = checker.finding(Severity::Damage, Some(id), fault.to_owned(), remedy);
            match mend {
                None => checker.report.findings.push(finding),
                Some(mend) => checker.mend(finding, needs, |tx| {
                    let writer = for_repair(tx, tx.authorize(RepairStore, &WholeStore)?);
                    mend(tx, writer, id).inspect(|_| writer.forget_cached())
                }),
            }
        }
    }
    dms.read(caller, |tx| Ok(tx.node(NodeId::ROOT).map(drop)?))
}
