//! What a mounted store does by itself, and what it does last.

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::chore::Chore;
use crate::dms::saving::new_files::{self, Waiting};
use crate::dms::{Dms, Result};

const TICK: Duration = Duration::from_millis(250);
/// Sealing begins after this long without a commit, and gives way to the next. A store that is never so quiet is
/// sealed all the same, at a slow pace.
const QUIET_FOR_SEALING: Duration = Duration::from_secs(5);
const LONGEST_UNSEALED: Duration = Duration::from_mins(5);

#[derive(Default)]
pub struct Housekeeper {
    threads: Mutex<Vec<JoinHandle<()>>>,
    stopping: Mutex<bool>,
    stopped: Condvar,
}

impl Housekeeper {
    pub fn stop(&self) {
        *self.stopping.lock() = true;
        self.stopped.notify_all();
        for thread in self.threads.lock().drain(..) {
            if thread.join().is_err() {
                log::error!("housekeeping had ended early");
            }
        }
    }

    /// Waits, and returns whether to go on.
    fn pause(&self, time: Duration) -> bool {
        let mut stopping = self.stopping.lock();
        self.stopped.wait_while_for(&mut stopping, |stopping| !*stopping, time);
        !*stopping
    }
}

/// Tells how long the catalog has gone without a commit.
struct Calm {
    commits: i64,
    since: Instant,
}

impl Calm {
    fn new() -> Self {
        Self { commits: 0, since: Instant::now() }
    }

    /// `own` is how many commits since the last call do not count.
    fn lasted(&mut self, dms: &Dms, own: i64) -> Duration {
        let commits = dms.catalog.commits();
        if commits > std::mem::replace(&mut self.commits, commits) + own {
            self.since = Instant::now();
        }
        self.since.elapsed()
    }
}

impl Dms {
    /// Keeps house until the store is closed. Long work has a thread of its own, so that the rest is never late.
    pub fn start_housekeeping(self: &Arc<Self>) -> Result<()> {
        for (name, work) in [
            ("housekeeping", Self::keep_house as fn(&Self)),
            ("sealing", Self::keep_sealed),
            ("spares", Self::keep_spares),
        ] {
            let dms = Arc::clone(self);
            let thread = thread::Builder::new().name(name.to_owned()).spawn(move || work(&dms))?;
            self.housekeeper.threads.lock().push(thread);
        }
        Ok(())
    }

    /// Only a failure to make the commits durable is an error. All else is made up for at the next start.
    pub(in crate::dms) fn come_to_rest(&self) -> Result<()> {
        let attempt = |name, work: &dyn Fn() -> Result<()>| Chore::new(name, Duration::ZERO).attend(work);
        attempt("settle closed files", &|| self.settle_closed_files());
        attempt("release new files", &|| new_files::release(self, Waiting::NoLonger));
        attempt("send and delete content", &|| self.tend_shared());
        attempt("record denials", &|| self.record_counted_denials());
        attempt("seal versions", &|| self.seal_all());
        match self.catalog.checkpoint() {
            Err(error) if error.is_full_disk() => Ok(self.catalog.sync()?),
            folded => Ok(folded.inspect_err(|_| drop(self.catalog.sync()))?),
        }
    }

    fn keep_house(&self) {
        let always = |name| Chore::new(name, Duration::ZERO);
        let (mut saves, mut settling) = (always("end overdue saves"), always("settle closed files"));
        let mut updating = always("update the database");
        let mut denials = Chore::new("record denials", Duration::from_mins(1));
        let (mut releasing, mut resuming, mut has_resumed) =
            (always("release new files"), always("find new files"), false);
        let mut forgetting = Chore::new("forget what is past", Duration::from_secs(10));
        while self.housekeeper.pause(TICK) {
            self.open_files.forget_retired();
            forgetting.attend(|| {
                self.uses.forget_old();
                self.shortcuts.forget_old();
                Ok(())
            });
            saves.attend(|| self.end_overdue_saves());
            settling.attend(|| self.settle_closed_files());
            has_resumed = has_resumed || resuming.attend(|| new_files::resume(self));
            releasing.attend(|| new_files::release(self, Waiting::InFull));
            denials.attend(|| self.record_counted_denials());
            updating.attend(|| Ok(self.catalog.tend()?));
        }
    }

    fn keep_spares(&self) {
        while !*self.housekeeper.stopping.lock() {
            self.content.attend_spares();
        }
        self.content.discard_spares();
    }

    fn keep_sealed(&self) {
        let mut tending = Chore::new("send and delete content", Duration::ZERO);
        let mut sealing = Chore::new("seal versions", QUIET_FOR_SEALING);
        let mut pruning = Chore::new("prune", Duration::from_hours(1)).first_after(Duration::from_mins(1));
        let (mut calm, mut sealed_at) = (Calm::new(), Instant::now());
        while self.housekeeper.pause(TICK) {
            tending.attend(|| self.tend_shared());
            pruning.attend(|| self.prune_by_itself());
            let is_overdue = sealed_at.elapsed() > LONGEST_UNSEALED;
            if calm.lasted(self, 0) < QUIET_FOR_SEALING && !is_overdue {
                continue;
            }
            sealing.attend(|| {
                let mut gave_way = false;
                let outcome = self.seal(&|| !*self.housekeeper.stopping.lock(), &mut || {
                    let is_quiet = calm.lasted(self, 1) >= QUIET_FOR_SEALING;
                    gave_way = !(is_quiet || (is_overdue && self.housekeeper.pause(TICK / 5)));
                    !gave_way
                });
                if !gave_way {
                    sealed_at = Instant::now();
                }
                outcome
            });
        }
    }
}
