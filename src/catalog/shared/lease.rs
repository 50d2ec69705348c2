//! A host's lease on its cache, and the confirmations that a change waits for.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::address::Address;
use super::link::{Standby, Wakeup, lost};
use crate::catalog::error::Result;
use crate::catalog::feed_rows::NEWEST;
use crate::catalog::statement::{Value, values};

/// How long the others wait for a host that has gone silent.
pub(super) const LEASE: Duration = Duration::from_secs(5);
/// The host itself stops this much sooner, which leaves it time to empty the kernel's caches.
const MARGIN: Duration = Duration::from_secs(1);
/// How long anybody waits for a host that is alive and only slow.
const PATIENCE: Duration = Duration::from_secs(60);

/// How far a host has taken a change in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Confirmation {
    /// Its daemon decides by it, and its kernel asks again for attributes.
    Seen,
    /// Its kernel has forgotten the names too. That takes locks that a waiting request may hold, so only commands
    /// wait for it.
    Told,
}

pub struct Lease {
    pub(super) host: i64,
    /// For renewing and confirming. It hears of changes.
    keeper: Standby,
    /// For what may take longer, and so must not hold up a renewal.
    pub(super) invalidator: Standby,
    asker: Standby,
    wakeup: Arc<Wakeup>,
    state: Mutex<State>,
    changed: Condvar,
}

struct State {
    until: Instant,
    /// The last attempt to renew has failed.
    is_failing: bool,
}

impl Lease {
    pub(super) fn new(address: Arc<Address>, host: i64) -> Self {
        let wakeup = Arc::new(Wakeup::default());
        Self {
            host,
            keeper: Standby::new(Arc::clone(&address), Some(Arc::clone(&wakeup)), LEASE),
            invalidator: Standby::new(Arc::clone(&address), None, PATIENCE),
            asker: Standby::new(address, None, PATIENCE),
            wakeup,
            state: State { until: Instant::now(), is_failing: false }.into(),
            changed: Condvar::new(),
        }
    }

    pub fn is_held(&self) -> bool {
        Instant::now() < self.state.lock().until
    }

    pub fn is_held_by(&self, host: i64) -> Result<bool> {
        let sql = "SELECT count(*) FROM hosts WHERE id = ?1 AND lease > clock_timestamp()";
        Ok(number(self.asker.run(&[(sql, &values![host])])?)? > 0)
    }

    /// Fails once the lease has ended and cannot be renewed. A renewal that is only late is waited for.
    pub fn await_held(&self) -> Result<()> {
        let deadline = Instant::now() + PATIENCE;
        let mut state = self.state.lock();
        while Instant::now() >= state.until {
            if state.is_failing || self.changed.wait_until(&mut state, deadline).timed_out() {
                return Err(lost());
            }
        }
        Ok(())
    }

    /// Asks the server for a longer lease, and returns the number of the newest change. The lease counts here only once
    /// the cache has caught up: a change that found it expired a moment ago did not wait.
    pub fn renew(&self) -> Result<i64> {
        let renewal = "INSERT INTO hosts VALUES (?1, clock_timestamp() + CAST(?2 AS BIGINT) * interval '1 ms', 0, 0)
                       ON CONFLICT (id) DO UPDATE SET lease = excluded.lease";
        let (values, newest) = (values![self.host, LEASE.as_millis() as u64], NEWEST);
        number(self.keeper.run(&[(renewal, &values), (newest, &[])])?)
    }

    /// Takes up a lease that was asked for at `asked`.
    pub fn hold(&self, asked: Instant) {
        *self.state.lock() = State { until: asked + LEASE - MARGIN, is_failing: false };
        self.changed.notify_all();
    }

    pub fn note_failure(&self) {
        self.state.lock().is_failing = true;
        self.changed.notify_all();
    }

    /// Gives the lease up, so that nobody waits for this host, and forgets hosts that are long gone.
    pub fn end(&self) -> Result<()> {
        *self.state.lock() = State { until: Instant::now(), is_failing: true };
        let sql = "DELETE FROM hosts WHERE id = ?1 OR lease < clock_timestamp() - interval '1 hour'";
        self.keeper.run(&[(sql, &values![self.host])]).map(drop)
    }

    pub fn confirm(&self, seen: i64, told: i64) -> Result<()> {
        // A confirmation that a crash of the server loses is only sent again, so it need not wait for the disk.
        let sql = "UPDATE hosts SET seen = greatest(seen, ?2), told = greatest(told, ?3)
                   WHERE id = ?1 AND set_config('synchronous_commit', 'off', true) = 'off'";
        self.keeper.run(&[(sql, &values![self.host, seen, told])]).map(drop)
    }

    /// Waits until every other host has confirmed the change record of this number, or has lost its lease.
    pub fn await_others(&self, record: i64, confirmation: Confirmation) -> Result<()> {
        let sql = match confirmation {
            Confirmation::Seen => {
                "SELECT count(*) FROM hosts WHERE id <> ?1 AND seen < ?2 AND lease > clock_timestamp()"
            }
            Confirmation::Told => {
                "SELECT count(*) FROM hosts WHERE id <> ?1 AND told < ?2 AND lease > clock_timestamp()"
            }
        };
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            std::thread::sleep((start.elapsed() / 4).clamp(Duration::from_micros(200), Duration::from_millis(50)));
            // The change is made, so a server that is just restarting is worth waiting for.
            if matches!(self.asker.run(&[(sql, &values![self.host, record])]).and_then(number), Ok(0)) {
                return Ok(());
            }
        }
        Err(io::Error::other("the change is made, but not every host has confirmed it").into())
    }

    pub fn set_backing_up(&self, is: bool) -> Result<()> {
        self.invalidator
            .run(&[("UPDATE hosts SET is_backing_up = ?2 WHERE id = ?1", &values![self.host, is])])
            .map(drop)
    }

    pub fn is_any_backing_up(&self) -> Result<bool> {
        let sql = "SELECT count(*) FROM hosts WHERE is_backing_up AND lease > clock_timestamp() - interval '1 minute'";
        Ok(number(self.invalidator.run(&[(sql, &[])])?)? > 0)
    }

    /// Waits for a change, or for [`Self::wake`]. Returns whether either came.
    pub fn listen(&self, longest: Duration) -> bool {
        self.wakeup.wait(longest)
    }

    pub fn wake(&self) {
        self.wakeup.wake();
    }
}

fn number(mut answers: Vec<Vec<Vec<Value>>>) -> Result<i64> {
    match answers.pop().unwrap_or_default().concat()[..] {
        [Value::Integer(number)] => Ok(number),
        _ => Err(crate::catalog::Error::Damaged("it has no counters".to_owned())),
    }
}
