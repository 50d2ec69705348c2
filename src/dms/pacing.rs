//! Changes wait for a long command's transaction, so one user's commands get at most half of the catalog's time.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{ArcMutexGuard, Mutex, RawMutex};

/// Work of this length may follow other work without a rest.
const BURST: Duration = Duration::from_secs(2);
/// After one very long command, its user may have an urgent one.
const LONGEST_REST: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Pacing {
    /// When each uid has rested for as long as it has worked.
    rested_at: Mutex<HashMap<u32, Arc<Mutex<Instant>>>>,
}

/// One uid's right to begin a transaction. Its other commands wait until this is dropped.
pub struct Pace(ArcMutexGuard<RawMutex, Instant>);

impl Pacing {
    pub fn await_pace(&self, uid: u32) -> Pace {
        let (mut accounts, now) = (self.rested_at.lock(), Instant::now());
        accounts.retain(|_, account| Arc::strong_count(account) > 1 || *account.lock() > now);
        let account = Arc::clone(accounts.entry(uid).or_insert_with(|| Arc::new(now.into())));
        drop(accounts);
        let rested_at = account.lock_arc();
        std::thread::sleep(rest(*rested_at, Instant::now()));
        Pace(rested_at)
    }
}

impl Pace {
    pub fn spend_on<T>(mut self, work: impl FnOnce() -> T) -> T {
        let began = Instant::now();
        let outcome = work();
        *self.0 = charged(*self.0, began, Instant::now());
        outcome
    }
}

fn rest(rested_at: Instant, now: Instant) -> Duration {
    rested_at.saturating_duration_since(now + BURST)
}

fn charged(rested_at: Instant, began: Instant, ended: Instant) -> Instant {
    (rested_at.max(began) + (ended - began) * 2).min(ended + BURST + LONGEST_REST)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The rests in milliseconds before each of these transactions, which come as fast as they are let.
    fn rests(lengths: &[u64]) -> Vec<u128> {
        let mut now = Instant::now();
        let mut rested_at = now;
        let run = |length: &u64| {
            let rest = rest(rested_at, now);
            let began = now + rest;
            now = began + Duration::from_millis(*length);
            rested_at = charged(rested_at, began, now);
            rest.as_millis()
        };
        lengths.iter().map(run).collect()
    }

    #[test]
    fn a_flood_rests_as_long_as_it_works_and_a_few_commands_not_at_all() {
        assert_eq!(rests(&[500; 8]), [0, 0, 0, 0, 0, 500, 500, 500]);
        assert_eq!(rests(&[60_000, 1, 1]), [0, 5000, 1]);
    }

    #[test]
    fn a_user_waits_for_their_own_commands_alone_and_is_forgotten_afterwards() {
        let pacing = Pacing::default();
        let pace = pacing.await_pace(7);
        drop(pacing.await_pace(8));
        assert!(pacing.rested_at.lock()[&7].is_locked());
        drop((pace, pacing.await_pace(9)));
        let _pace = pacing.await_pace(10);
        assert_eq!(Vec::from_iter(pacing.rested_at.lock().keys().copied()), [10]);
    }
}
