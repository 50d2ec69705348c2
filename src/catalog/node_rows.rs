//! Nodes as rows of `nodes`.

use std::sync::Arc;

use rusqlite::types::FromSqlError;
use rustc_hash::FxHashMap;

use super::change::{Change, NodeChange};
use super::entries::{replace_entries, set_entries};
use super::error::{Error, Result};
use super::job::JobId;
use super::limits::{limits, replace_limits};
use super::node::{Body, Node, NodeId, Role, Stamp, Writing};
use super::read_tx::ReadTx;
use super::staged::{decoded, job_in_force, staged_acls, unstage_acl};
use super::statement::{Row, Statement, Value, optional_time, time, values};
use super::versions;
use super::write_tx::WriteTx;
use crate::acl::{Acl, Entry, HolderId, Source};

const PUT: &str =
    "INSERT OR REPLACE INTO nodes VALUES (?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?,?)";

/// Runs a `SELECT * FROM nodes`, and caches what it finds.
pub(super) fn select_nodes(tx: &ReadTx<'_>, sql: &str, values: Vec<Value>) -> Result<Vec<Arc<Node>>> {
    let nodes = stored_nodes(tx, sql, values)?;
    let mut staged = match job_in_force(tx)? {
        Some(_) => staged_acls(tx, nodes.iter().map(|node| node.id).collect())?,
        None => Default::default(),
    };
    let current = |mut node: Node| {
        node.acl = staged.remove(&node.id).unwrap_or(node.acl);
        tx.overlay().and_then(|overlay| overlay.node(node.id)).unwrap_or_else(|| {
            let node = Arc::new(node);
            tx.cache().remember(&node);
            Some(node)
        })
    };
    Ok(nodes.into_iter().filter_map(current).collect())
}

/// Runs a `SELECT * FROM nodes`, and gives the nodes just as their rows have them.
fn stored_nodes(tx: &ReadTx<'_>, sql: &str, values: Vec<Value>) -> Result<Vec<Node>> {
    let load = |(mut node, has_entries, has_limits): (Node, bool, bool)| {
        let entries = if has_entries { set_entries(tx, node.id)? } else { Vec::new() };
        node.acl.limits = if has_limits { limits(tx, node.id)? } else { Vec::new() };
        if (has_entries && entries.is_empty()) || (has_limits && node.acl.limits.is_empty()) {
            // One of them may have been a NoAuth.
            return Err(Error::Damaged(format!("the entries of node {} are missing", node.id.0)));
        }
        node.acl.entries.extend(entries);
        Ok(node)
    };
    tx.rows(sql, values, read)?.into_iter().map(load).collect()
}

/// Writes a node's rows, which hold `stored` so far.
pub(super) fn write_node(tx: &WriteTx<'_>, stored: Option<&Node>, node: &Node) -> Result<()> {
    replace_entries(tx, node.id, stored.map_or(&[], |stored| &stored.acl.entries), &node.acl.entries)?;
    replace_limits(tx, node.id, stored.map_or(&[], |stored| &stored.acl.limits), &node.acl.limits)?;
    tx.defer_change(put(node));
    Ok(())
}

/// Moves a node's staged ACL to its rows, if one is in force. The cache has it already.
pub(super) fn write_staged_acl(tx: &WriteTx<'_>, id: NodeId) -> Result<()> {
    let Some(job) = job_in_force(tx)?.filter(|_| tx.overlay.is_none()) else { return Ok(()) };
    let Some(acl) = staged_acls(tx, vec![id])?.remove(&id) else { return Ok(()) };
    for stored in stored_nodes(tx, "SELECT * FROM nodes WHERE id = ?1", values![id])? {
        write_acl(tx, stored, acl.clone())?;
    }
    unstage_acl(tx, job, id)
}

/// As [`write_staged_acl`] for a whole step, with few queries. It leaves the staged rows to the caller.
pub(super) fn write_staged_acls(tx: &WriteTx<'_>, job: JobId, step: u32) -> Result<()> {
    let sql = "SELECT node, acl FROM staged_acls WHERE job = ?1 AND step = ?2";
    let acls = tx.rows(sql, values![job, step], |row| Ok((row.get::<NodeId>(0)?, decoded(row, 1)?)))?;
    let mut acls = FxHashMap::from_iter(acls);
    // A node may have been removed while the job was being staged.
    let sql = "SELECT nodes.* FROM staged_acls CROSS JOIN nodes WHERE job = ?1 AND step = ?2 AND id = node";
    let stored = stored_nodes(tx, sql, values![job, step])?;
    stored.into_iter().try_for_each(|node| acls.remove(&node.id).map_or(Ok(()), |acl| write_acl(tx, node, acl)))
}

fn write_acl(tx: &WriteTx<'_>, stored: Node, acl: Acl) -> Result<()> {
    if stored.acl != acl {
        let node = Node { acl, ..stored.clone() };
        write_node(tx, Some(&stored), &node)?;
        tx.announce(Change::Node(NodeChange { before: Some(stored.into()), after: Some(node.into()) }));
    }
    Ok(())
}

fn put(node: &Node) -> Statement {
    let (kind, target): (i64, _) = match &node.body {
        Body::Folder => (0, None),
        Body::File(_) => (1, None),
        Body::Symlink(target) => (2, Some(target.as_slice())),
        Body::Link(_) => (3, None),
    };
    let (role, side_of): (i64, _) = match node.role {
        Role::Ordinary => (0, None),
        Role::Original => (1, None),
        Role::Side(document) => (2, document),
    };
    let writing: i64 = match node.writing {
        Writing::No => 0,
        Writing::Yes => 1,
        Writing::Tentative => 2,
    };
    let entry_from = |source| node.acl.entries.iter().find(move |entry| entry.source == source);
    let version = node.version();
    let values = values![
        node.id,
        node.inode,
        node.parent,
        &node.name,
        kind,
        role,
        side_of,
        node.mode,
        node.uid,
        node.gid,
        node.creator,
        node.accessed,
        node.modified,
        node.changed,
        node.acl.inherits,
        entry_from(Source::Creation).map(|entry| entry.holder),
        entry_from(Source::Set).is_some(),
        node.has_metadata,
        writing,
        node.checkout.map(|stamp| stamp.by),
        node.checkout.map(|stamp| stamp.at),
        node.deleted.map(|stamp| stamp.by),
        node.deleted.map(|stamp| stamp.at),
        target,
        node.origin(),
        version.map(|version| version.number),
        version.map(|version| version.blob),
        version.map(|version| version.size),
        version.map(|version| version.author),
        version.map(|version| version.time),
        version.and_then(|version| version.comment.as_deref()),
        version.and_then(|version| version.checksum).map(Vec::from),
        !node.acl.limits.is_empty(),
        node.is_provisional,
        node.placed,
    ];
    Statement { sql: PUT, values, row: Some(node.id) }
}

pub fn remove(id: NodeId) -> Statement {
    Statement { sql: "DELETE FROM nodes WHERE id = ?1", values: values![id], row: Some(id) }
}

/// The node without its limits and the entries that somebody set, and whether it has such entries, and limits.
fn read(row: &Row<'_>) -> rusqlite::Result<(Node, bool, bool)> {
    let unknown = |number| rusqlite::Error::from(FromSqlError::OutOfRange(number));
    let body = match row.get(4)? {
        0 => Body::Folder,
        1 => Body::File(versions::read(row, 25)?),
        2 => Body::Symlink(row.get(23)?),
        3 => Body::Link(row.get(24)?),
        other => return Err(unknown(other)),
    };
    let role = match row.get(5)? {
        0 => Role::Ordinary,
        1 => Role::Original,
        2 => Role::Side(row.get(6)?),
        other => return Err(unknown(other)),
    };
    let writing = match row.get(18)? {
        0 => Writing::No,
        1 => Writing::Yes,
        2 => Writing::Tentative,
        other => return Err(unknown(other)),
    };
    let creator_entry = row.get::<Option<HolderId>>(15)?.map(Entry::of_creator);
    let node = Node {
        id: row.get(0)?,
        inode: row.get(1)?,
        parent: row.get(2)?,
        name: row.get(3)?,
        body,
        role,
        is_provisional: row.get(33)?,
        mode: row.get(7)?,
        uid: row.get(8)?,
        gid: row.get(9)?,
        creator: row.get(10)?,
        accessed: time(row, 11)?,
        modified: time(row, 12)?,
        changed: time(row, 13)?,
        placed: time(row, 34)?,
        acl: Acl { inherits: row.get(14)?, entries: creator_entry.as_slice().to_vec(), limits: Vec::new() },
        has_metadata: row.get(17)?,
        writing,
        checkout: stamp(row, 19)?,
        deleted: stamp(row, 21)?,
    };
    Ok((node, row.get(16)?, row.get(32)?))
}

fn stamp(row: &Row<'_>, first: usize) -> rusqlite::Result<Option<Stamp>> {
    optional_time(row, first + 1)?.map(|at| Ok(Stamp { by: row.get(first)?, at })).transpose()
}
