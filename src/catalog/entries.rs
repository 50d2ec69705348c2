//! The entries that somebody set. A creator's automatic entry is a column of its node instead.
//!
//! While staged ACLs are in force, a list of nodes may also name some to which it no longer applies.

use super::error::Result;
use super::name::Name;
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::staged::{and_staged, decoded, staged_rows};
use super::statement::{optional_time, values};
use super::write_tx::WriteTx;
use crate::acl::{Acl, Activity, ActivitySet, Entry, Grant, HolderId, Reach, Source};

pub(super) fn set_entries(tx: &ReadTx<'_>, node: NodeId) -> Result<Vec<Entry>> {
    let sql = "SELECT holder, kind, activities, here, until FROM entries WHERE node = ?1 ORDER BY rowid";
    tx.rows(sql, values![node], |row| {
        let activities = ActivitySet::from_bits(row.get::<i64>(2)? as u64);
        Ok(Entry {
            holder: row.get(0)?,
            kind: row.get(1)?,
            grant: if activities.is_empty() { Grant::NoAuth } else { Grant::Activities(activities) },
            reach: if row.get(3)? { Reach::Here } else { Reach::Subtree },
            until: optional_time(row, 4)?,
            source: Source::Set,
        })
    })
}

/// The nodes, live or in the trash, on which somebody set an entry for this holder.
pub fn nodes_naming(tx: &ReadTx<'_>, holder: HolderId) -> Result<Vec<NodeId>> {
    let stored = tx.column("SELECT DISTINCT node FROM entries WHERE holder = ?1", values![holder])?;
    let staged = "SELECT node FROM staged_entries CROSS JOIN nodes WHERE job = ?1 AND id = node AND holder = ?2";
    and_staged(tx, stored, staged, values![holder])
}

/// Those of [`nodes_naming`] that have this name.
pub fn namesakes_naming(tx: &ReadTx<'_>, holder: HolderId, name: &Name) -> Result<Vec<NodeId>> {
    let sql = "SELECT DISTINCT node FROM entries CROSS JOIN nodes WHERE holder = ?1 AND id = node AND name = ?2";
    let staged = "SELECT node FROM staged_entries CROSS JOIN nodes WHERE job = ?1 AND id = node
                  AND holder = ?2 AND name = ?3";
    and_staged(tx, tx.column(sql, values![holder, name])?, staged, values![holder, name])
}

/// The nodes, live or in the trash, on which somebody set any entry.
pub fn nodes_with_entries(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    let staged = "SELECT node FROM staged_entries CROSS JOIN nodes WHERE job = ?1 AND id = node";
    and_staged(tx, tx.column("SELECT DISTINCT node FROM entries", values![])?, staged, values![])
}

/// The nodes, live or in the trash, with an entry that names this activity.
pub fn nodes_granting(tx: &ReadTx<'_>, activity: Activity) -> Result<Vec<NodeId>> {
    let bit = ActivitySet::from(activity).bits();
    let stored = tx.column("SELECT DISTINCT node FROM entries WHERE activities & ?1 <> 0", values![bit])?;
    let staged = "SELECT node FROM staged_entries CROSS JOIN nodes WHERE job = ?1 AND id = node
                  AND activities & ?2 <> 0";
    and_staged(tx, stored, staged, values![bit])
}

/// The nodes that have this user's automatic entry. It reads the whole tree.
pub fn nodes_with_creator_entry(tx: &ReadTx<'_>, user: HolderId) -> Result<Vec<NodeId>> {
    let mut nodes = tx.column("SELECT id FROM nodes WHERE creator_entry = ?1", values![user])?;
    let sql = "SELECT node, acl FROM staged_acls CROSS JOIN nodes
               WHERE job = ?1 AND id = node AND coalesce(creator_entry, 0) <> ?2";
    let staged: Vec<(NodeId, Acl)> = staged_rows(tx, sql, values![user], |row| Ok((row.get(0)?, decoded(row, 1)?)))?;
    let automatic = Entry::of_creator(user);
    nodes.extend(staged.into_iter().filter(|(_, acl)| acl.entries.contains(&automatic)).map(|(node, _)| node));
    Ok(nodes)
}

/// The nodes with inheritance off. It reads the whole tree.
pub fn nodes_not_inheriting(tx: &ReadTx<'_>) -> Result<Vec<NodeId>> {
    let staged =
        "SELECT node FROM staged_acls CROSS JOIN nodes WHERE job = ?1 AND id = node AND staged_acls.inherits = 0";
    and_staged(tx, tx.column("SELECT id FROM nodes WHERE inherits = 0", values![])?, staged, values![])
}

pub(super) fn replace_entries(tx: &WriteTx<'_>, node: NodeId, old: &[Entry], new: &[Entry]) -> Result<()> {
    let is_set = |entry: &&Entry| entry.source == Source::Set;
    if old.iter().filter(is_set).eq(new.iter().filter(is_set)) {
        return Ok(());
    }
    tx.execute("DELETE FROM entries WHERE node = ?1", values![node])?;
    new.iter().filter(is_set).try_for_each(|entry| {
        let bits = if let Grant::Activities(activities) = entry.grant { activities.bits() } else { 0 };
        let values = values![node, entry.holder, entry.kind, bits, entry.reach == Reach::Here, entry.until];
        tx.execute("INSERT INTO entries VALUES (?1, ?2, ?3, ?4, ?5, ?6)", values)
    })
}
