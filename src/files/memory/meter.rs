//! How much each quota has used, as far as this host knows: the last count, and all that has been added here since.
//!
//! What has been removed or moved, and what other hosts have added, shows only in the next count.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::catalog::{Actor, NodeId, Quota, QuotaScope};

/// What is open when a quota is reached may go past it by a tenth, and by so much at least.
const LEAST_OVERSHOOT: u64 = 1 << 20;

pub type Sums = FxHashMap<QuotaScope, u64>;

#[derive(Default)]
pub struct Meter {
    state: Mutex<State>,
    /// The store had no quota when it was last asked.
    pub is_idle: AtomicBool,
    /// Held for the time of a count.
    pub last_count: Mutex<Option<Count>>,
    /// What a user sees of a folder, and until when that figure will do.
    pub visible: Mutex<FxHashMap<(Actor, NodeId), (u64, Instant)>>,
}

#[derive(Default)]
struct State {
    used: Sums,
    /// Since the count that is under way began.
    added: Sums,
    open: FxHashMap<u64, Open>,
    last_key: u64,
}

pub struct Count {
    /// The newest record of the feed that it has seen.
    pub change: i64,
    pub began: Instant,
    pub took: Duration,
}

/// What an allowance has added, which the catalog may not have yet.
struct Open {
    scopes: Vec<QuotaScope>,
    file: Option<NodeId>,
    bytes: u64,
}

/// Leave to add bytes under some quotas, for an open file or for a command.
pub struct Allowance {
    meter: Arc<Meter>,
    quotas: Vec<Quota>,
    key: u64,
}

impl Meter {
    /// `None` until a count has included the quota.
    pub fn used(&self, scope: QuotaScope) -> Option<u64> {
        self.state.lock().used.get(&scope).copied()
    }

    pub fn allowance(self: &Arc<Self>, quotas: Vec<Quota>, file: Option<NodeId>) -> Allowance {
        let mut state = self.state.lock();
        state.last_key += 1;
        let key = state.last_key;
        state.open.insert(key, Open { scopes: quotas.iter().map(|quota| quota.scope).collect(), file, bytes: 0 });
        Allowance { meter: Arc::clone(self), quotas, key }
    }

    /// To be called before the count's snapshot is taken. Returns the files that may be ahead of their rows.
    pub fn begin_count(&self) -> Vec<NodeId> {
        let State { added, open, .. } = &mut *self.state.lock();
        added.clear();
        for command in open.values().filter(|open| open.file.is_none()) {
            command.scopes.iter().for_each(|scope| add(added, *scope, command.bytes));
        }
        open.values().filter_map(|open| open.file).collect()
    }

    pub fn end_count(&self, mut counted: Sums) {
        self.is_idle.store(counted.is_empty(), Ordering::Relaxed);
        let mut state = self.state.lock();
        for (scope, bytes) in &mut counted {
            *bytes = bytes.saturating_add(state.added.get(scope).copied().unwrap_or(0));
        }
        state.used = counted;
    }
}

impl Allowance {
    /// Takes bytes from every quota, or else names one that has no room for them.
    pub fn take(&self, bytes: u64) -> Result<(), Quota> {
        let State { used, added, open, .. } = &mut *self.meter.state.lock();
        // A quota that the last count has left out has been removed.
        let is_full =
            |quota: &&Quota| used.get(&quota.scope).is_some_and(|used| used.saturating_add(bytes) > bound(quota));
        if let Some(full) = self.quotas.iter().find(is_full).filter(|_| bytes > 0) {
            return Err(*full);
        }
        for Quota { scope, .. } in &self.quotas {
            used.entry(*scope).and_modify(|used| *used = used.saturating_add(bytes));
            add(added, *scope, bytes);
        }
        open.entry(self.key).and_modify(|open| open.bytes = open.bytes.saturating_add(bytes));
        Ok(())
    }
}

impl Drop for Allowance {
    fn drop(&mut self) {
        self.meter.state.lock().open.remove(&self.key);
    }
}

pub fn add(sums: &mut Sums, scope: QuotaScope, bytes: u64) {
    let sum = sums.entry(scope).or_default();
    *sum = sum.saturating_add(bytes);
}

fn bound(quota: &Quota) -> u64 {
    quota.bytes.saturating_add((quota.bytes / 10).max(LEAST_OVERSHOOT))
}
