//! What must hold of the tables, and no constraint enforces.

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::Result;
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The node's parent is missing, or cannot hold such a node.
    Parent,
    Cycle,
    /// An older node in the same folder has the name.
    Name,
    /// The node says that it has entries or limits and has none, or the reverse.
    Entries,
    /// An entry of the node names a holder that never existed.
    EntryHolder,
    /// The node has metadata and says that it has none.
    Metadata,
    /// The node has an earlier version that is not earlier, or is no file.
    VersionOrder,
    /// There is no such node, yet there are versions, metadata or entries of it.
    Remains,
    /// A holder that never existed has members, or is one. The id is that holder's.
    Membership,
    /// This id is in use, and would be given out again.
    Counter,
}

impl Flaw {
    /// In the order in which they can be mended.
    pub const ALL: [Self; 10] = [
        Self::Counter,
        Self::Entries,
        Self::Parent,
        Self::Cycle,
        Self::Name,
        Self::EntryHolder,
        Self::Metadata,
        Self::VersionOrder,
        Self::Remains,
        Self::Membership,
    ];
}

/// What SQLite finds wrong with its own pages and indexes.
pub fn storage_faults(tx: &ReadTx<'_>) -> Result<Vec<String>> {
    if tx.is_shared() {
        return Ok(Vec::new());
    }
    let mut faults: Vec<String> = tx.column("PRAGMA integrity_check(20)", values![])?;
    faults.retain(|line| line != "ok");
    Ok(faults)
}

pub fn flawed(tx: &ReadTx<'_>, flaw: Flaw) -> Result<Vec<NodeId>> {
    let sql = match flaw {
        Flaw::Cycle => return cycles(tx),
        Flaw::Parent => {
            "SELECT child.id FROM nodes child LEFT JOIN nodes above ON above.id = abs(child.parent)
             WHERE child.id <> 1 AND NOT (child.parent = 0 AND EXISTS (SELECT 1 FROM jobs WHERE tree = child.id))
                 AND (above.id IS NULL
                 OR child.parent > 0 AND above.kind <> CAST(child.role = 1 AS INTEGER) OR above.role <> 0)"
        }
        Flaw::Name => {
            "SELECT id FROM nodes this WHERE deleted_at IS NULL AND parent <> 0 AND EXISTS (SELECT 1 FROM nodes
                 WHERE parent = this.parent AND name = this.name AND deleted_at IS NULL AND id < this.id)"
        }
        Flaw::Entries => {
            "SELECT id FROM nodes WHERE (has_entries <> 0) <> (id IN (SELECT node FROM entries))
                 OR (has_limits <> 0) <> (id IN (SELECT node FROM limits))"
        }
        Flaw::EntryHolder => {
            "SELECT DISTINCT node FROM entries
             WHERE holder NOT IN (SELECT id FROM holders) AND holder NOT IN (SELECT id FROM staged_holders)"
        }
        Flaw::Metadata => "SELECT id FROM nodes WHERE has_metadata = 0 AND id IN (SELECT node FROM metadata)",
        Flaw::VersionOrder => {
            "SELECT DISTINCT id FROM versions JOIN nodes ON id = node
             WHERE versions.number >= coalesce(nodes.number, 0)"
        }
        Flaw::Remains => {
            "SELECT node FROM (SELECT node FROM versions UNION SELECT node FROM metadata
                 UNION SELECT node FROM entries UNION SELECT node FROM limits) AS owners
             WHERE NOT EXISTS (SELECT 1 FROM nodes WHERE id = node)"
        }
        Flaw::Membership => {
            "SELECT member FROM memberships UNION SELECT holder FROM memberships EXCEPT SELECT id FROM holders
             EXCEPT SELECT id FROM staged_holders"
        }
        Flaw::Counter => {
            "SELECT id FROM (SELECT max(id) AS id FROM nodes UNION SELECT max(serial) FROM nodes
                 UNION SELECT max(id) FROM holders) AS used, counters WHERE id >= next_id ORDER BY id DESC LIMIT 1"
        }
    };
    tx.column(sql, values![])
}

/// One folder of each cycle.
fn cycles(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    let sql = "SELECT id, parent FROM nodes WHERE kind = 0";
    let folders: Vec<(NodeId, NodeId)> = tx.rows(sql, values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let mut unvisited: FxHashMap<NodeId, NodeId> = folders.iter().copied().collect();
    let mut cycles = Vec::new();
    for (mut folder, _) in folders {
        let mut climbed = FxHashSet::default();
        while let Some(parent) = unvisited.remove(&folder) {
            climbed.insert(folder);
            folder = parent;
        }
        cycles.extend(climbed.contains(&folder).then_some(folder));
    }
    Ok(cycles)
}

/// Removes the rows of a node that does not exist.
pub fn remove_remains(tx: &WriteTx<'_>, node: NodeId) -> Result<()> {
    tx.execute("DELETE FROM versions WHERE node = ?1", values![node])?;
    tx.execute("DELETE FROM metadata WHERE node = ?1", values![node])?;
    tx.execute("DELETE FROM limits WHERE node = ?1", values![node])?;
    tx.execute("DELETE FROM entries WHERE node = ?1", values![node])?;
    tx.forget_cached();
    Ok(())
}

/// Makes a node's row agree with the entries that it has, without which the node may not load.
pub fn recount_entries(tx: &WriteTx<'_>, node: NodeId) -> Result<()> {
    let sql = "UPDATE nodes SET has_entries = CAST(id IN (SELECT node FROM entries) AS INTEGER),
                   has_limits = CAST(id IN (SELECT node FROM limits) AS INTEGER) WHERE id = ?1";
    tx.execute(sql, values![node])?;
    tx.forget_cached();
    Ok(())
}

pub fn skip_ids_through(tx: &WriteTx<'_>, id: NodeId) -> Result<()> {
    tx.execute("UPDATE counters SET next_id = ?1 WHERE next_id < ?1", values![id.0 + 1])
}
