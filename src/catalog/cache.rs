//! What the catalog keeps in memory, and the bounds on it.

use std::hash::Hash;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::entries::Inherited;
use super::{Listing, Name, Node, NodeId, Restricted, Serial};
use crate::acl::{Activities, HolderId, Subject};

#[derive(Default)]
pub struct Cache {
    pub nodes: Recent<NodeId, Arc<Node>, 110_000>,
    pub serials: Recent<Serial, NodeId, 20_000>,
    /// Answers about folders whose listing is not here, "no such name" among them.
    pub names: Recent<(NodeId, Name), Option<NodeId>, 50_000>,
    pub listings: Recent<NodeId, Arc<Listing>, 150_000>,
    pub restricted: Recent<NodeId, Arc<Restricted>, 50_000>,
    /// What concerns a user of the ACLs on and above a folder.
    pub inherited: Recent<(HolderId, NodeId), Arc<Inherited>, 50_000>,
    pub users: Recent<u32, Option<HolderId>, 20_000>,
    pub subjects: Recent<HolderId, Arc<Subject>, 500_000>,
    pub activities: Option<Arc<Activities>>,
    pub side_patterns: Option<Arc<[(String, String)]>>,
    pub deepest: Option<usize>,
    /// Ids that are reserved and not yet used.
    pub ids: Range<i64>,
    /// Other hosts must forget their rules too.
    pub has_new_rules: bool,
    stamps: u64,
}

impl Cache {
    pub fn clear(&mut self) {
        *self = Self { stamps: self.stamps, ..Self::default() };
    }

    /// To be called with any change to holders, membership, activities or side-file patterns.
    pub fn forget_rules(&mut self) {
        (self.activities, self.side_patterns, self.has_new_rules) = (None, None, true);
        self.users.clear();
        self.subjects.clear();
        self.inherited.clear();
    }

    pub fn new_stamp(&mut self) -> u64 {
        self.stamps += 1;
        self.stamps
    }
}

/// A map that keeps what was used lately. Once the young generation weighs `BOUND`, the old one is dropped.
pub struct Recent<K, V, const BOUND: usize> {
    young: FxHashMap<K, (V, usize)>,
    old: FxHashMap<K, (V, usize)>,
    weight: usize,
}

impl<K, V, const BOUND: usize> Default for Recent<K, V, BOUND> {
    fn default() -> Self {
        Self { young: FxHashMap::default(), old: FxHashMap::default(), weight: 0 }
    }
}

impl<K: Hash + Eq + Clone, V: Clone, const BOUND: usize> Recent<K, V, BOUND> {
    pub fn get(&mut self, key: &K) -> Option<V> {
        if let Some((value, _)) = self.young.get(key) {
            return Some(value.clone());
        }
        let (value, weight) = self.old.remove(key)?;
        self.insert_weighing(key.clone(), value.clone(), weight);
        Some(value)
    }

    pub fn insert(&mut self, key: K, value: V) {
        self.insert_weighing(key, value, 1);
    }

    pub fn insert_weighing(&mut self, key: K, value: V, weight: usize) {
        self.remove(&key);
        if self.weight >= BOUND {
            self.old = std::mem::take(&mut self.young);
            self.weight = 0;
        }
        self.weight += weight;
        self.young.insert(key, (value, weight));
    }

    pub fn remove(&mut self, key: &K) -> Option<V> {
        let young = self.young.remove(key).inspect(|(_, weight)| self.weight -= weight);
        young.or_else(|| self.old.remove(key)).map(|(value, _)| value)
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}
