//! Denials cost their caller nothing, so each uid has an allowance of records. Past it they are only counted.

use std::collections::{BTreeMap, HashMap};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

/// A uid can have this many denials recorded at once, and gets one back in each `INTERVAL`.
const BURST: u32 = 500;
const INTERVAL: Duration = Duration::from_secs(10);
/// One person can have a range of uids. Past this many, the rest share one allowance.
const MOST_UIDS: usize = 1024;
pub const THE_REST: u32 = u32::MAX;

#[derive(Default)]
pub struct Denials {
    /// When each uid's allowance is whole again.
    spent_until: Mutex<HashMap<u32, Instant>>,
    unrecorded: Mutex<BTreeMap<u32, u64>>,
}

impl Denials {
    /// Whether a denial is to be recorded. If not, it has been counted.
    pub fn admit(&self, uid: u32, now: Instant) -> bool {
        let mut spent = self.spent_until.lock();
        let account = if spent.len() < MOST_UIDS || spent.contains_key(&uid) { uid } else { THE_REST };
        let until = spent.entry(account).or_insert(now);
        let admitted = until.saturating_duration_since(now) <= INTERVAL * (BURST - 1);
        if admitted {
            *until = now.max(*until) + INTERVAL;
        } else {
            self.count(account, 1);
        }
        admitted
    }

    /// The counts so far, by uid. They start again from nothing.
    pub fn take_counts(&self) -> BTreeMap<u32, u64> {
        let now = Instant::now();
        self.spent_until.lock().retain(|_, until| *until > now);
        std::mem::take(&mut *self.unrecorded.lock())
    }

    pub fn count(&self, uid: u32, denials: u64) {
        *self.unrecorded.lock().entry(uid).or_default() += denials;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn admitted(denials: &Denials, uid: u32, now: Instant) -> usize {
        (0..1000).filter(|_| denials.admit(uid, now)).count()
    }

    #[test]
    fn an_allowance_is_ones_own_and_comes_back_slowly() {
        let (denials, start) = (Denials::default(), Instant::now());
        assert_eq!(admitted(&denials, 7, start), 500);
        assert_eq!(admitted(&denials, 7, start + INTERVAL * 3), 3);
        assert_eq!(admitted(&denials, 8, start), 500);
        assert_eq!(admitted(&denials, 8, start + INTERVAL * 9000), 500);
        assert_eq!(denials.unrecorded.lock()[&7], 500 + 997);
    }

    #[test]
    fn changing_uids_is_no_way_round_it() {
        let (denials, now) = (Denials::default(), Instant::now());
        assert_eq!((0..50_000).filter(|uid| denials.admit(*uid, now)).count(), MOST_UIDS + BURST as usize);
        assert_eq!(denials.unrecorded.lock().len(), 1);
    }
}
