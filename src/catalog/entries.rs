//! The entries that somebody set. A creator's automatic entry is a column of its node instead.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use jiff::Timestamp;

use super::statement::{optional_time, values};
use super::{Name, NodeId, Reader, Result, Writer};
use crate::acl::{self, Acl, Activity, ActivitySet, Entry, Grant, HolderId, Reach, Source, Subject};

/// What one user inherits in one folder.
pub struct Inherited {
    /// The ACLs on and above the folder, nearest first, less all that has no bearing on the user.
    pub acls: Vec<Acl>,
    /// What the rule makes of them for a child that adds nothing, unless that depends on the time.
    pub granted: Option<ActivitySet>,
}

impl Reader<'_> {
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

    /// For each member, the holders that directly contain it.
    pub fn all_containers(&self) -> Result<FxHashMap<HolderId, Vec<HolderId>>> {
        let pairs =
            self.rows("SELECT member, holder FROM memberships", values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let mut containers = FxHashMap::<HolderId, Vec<HolderId>>::default();
        pairs.into_iter().for_each(|(member, holder)| containers.entry(member).or_default().push(holder));
        Ok(containers)
    }

    pub fn inherited(&self, subject: &Subject, folder: NodeId) -> Result<Arc<Inherited>> {
        let key = (subject.user(), folder);
        if let Some(known) = self.cache().inherited.get(&key) {
            return Ok(known);
        }
        let ancestry = self.ancestry(&self.node(folder)?)?;
        let mut acls: Vec<Acl> = ancestry.iter().map(|node| node.acl.concerning(subject)).collect();
        acls.retain(|acl| *acl != Acl::default());
        acls.dedup();
        let (bare, weight) = (Acl::default(), acls.len() + 1);
        let is_lasting = acls.iter().flat_map(|acl| &acl.entries).all(|entry| entry.until.is_none());
        let granted =
            is_lasting.then(|| acl::granted(subject, [&bare].into_iter().chain(&acls), Timestamp::UNIX_EPOCH));
        let inherited = Arc::new(Inherited { acls, granted });
        self.cache().inherited.insert_weighing(key, Arc::clone(&inherited), weight);
        Ok(inherited)
    }
}

impl Writer<'_, '_> {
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
