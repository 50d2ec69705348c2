//! The entries that somebody set. A creator's automatic entry is a column of its node instead.

use super::error::Result;
use super::name::Name;
use super::node::NodeId;
use super::read_tx::ReadTx;
use super::statement::{optional_time, values};
use super::write_tx::WriteTx;
use crate::acl::{Activity, ActivitySet, Entry, Grant, HolderId, Reach, Source};

impl ReadTx<'_> {
    pub(super) fn set_entries(&self, node: NodeId) -> Result<Vec<Entry>> {
        let sql = "SELECT holder, kind, activities, here, until FROM entries WHERE node = ?1 ORDER BY rowid";
        self.rows(sql, values![node], |row| {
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
    pub fn nodes_naming(&self, holder: HolderId) -> Result<Vec<NodeId>> {
        self.column("SELECT DISTINCT node FROM entries WHERE holder = ?1", values![holder])
    }

    /// Those of [`Self::nodes_naming`] that have this name.
    pub fn namesakes_naming(&self, holder: HolderId, name: &Name) -> Result<Vec<NodeId>> {
        let sql = "SELECT DISTINCT node FROM entries CROSS JOIN nodes WHERE holder = ?1 AND id = node AND name = ?2";
        self.column(sql, values![holder, name])
    }

    /// The nodes, live or in the trash, on which somebody set any entry.
    pub fn nodes_with_entries(&self) -> Result<Vec<NodeId>> {
        self.column("SELECT DISTINCT node FROM entries", values![])
    }

    /// The nodes, live or in the trash, with an entry that names this activity.
    pub fn nodes_granting(&self, activity: Activity) -> Result<Vec<NodeId>> {
        let bit = ActivitySet::from(activity).bits();
        self.column("SELECT DISTINCT node FROM entries WHERE activities & ?1 <> 0", values![bit])
    }

    /// The nodes that have this user's automatic entry. It reads the whole tree.
    pub fn nodes_with_creator_entry(&self, user: HolderId) -> Result<Vec<NodeId>> {
        self.column("SELECT id FROM nodes WHERE creator_entry = ?1", values![user])
    }

    /// The nodes with inheritance off. It reads the whole tree.
    pub fn nodes_not_inheriting(&self) -> Result<Vec<NodeId>> {
        self.column("SELECT id FROM nodes WHERE inherits = 0", values![])
    }
}

impl WriteTx<'_> {
    pub(super) fn replace_entries(&self, node: NodeId, old: &[Entry], new: &[Entry]) -> Result<()> {
        let is_set = |entry: &&Entry| entry.source == Source::Set;
        if old.iter().filter(is_set).eq(new.iter().filter(is_set)) {
            return Ok(());
        }
        self.execute("DELETE FROM entries WHERE node = ?1", values![node])?;
        new.iter().filter(is_set).try_for_each(|entry| {
            let bits = if let Grant::Activities(activities) = entry.grant { activities.bits() } else { 0 };
            let values = values![node, entry.holder, entry.kind, bits, entry.reach == Reach::Here, entry.until];
            self.execute("INSERT INTO entries VALUES (?1, ?2, ?3, ?4, ?5, ?6)", values)
        })
    }
}
