//! A map of bounded size.

use std::hash::Hash;

use rustc_hash::FxHashMap;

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

    pub fn count(&self) -> usize {
        self.young.len() + self.old.len()
    }

    pub fn clear(&mut self) {
        *self = Self::default();
    }
}
