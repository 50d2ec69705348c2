//! What a mounted store does by itself, and what it does last.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use super::chore::Chore;
use super::pruning::prune_by_itself;
use super::sealing::{seal, seal_all};
use crate::error::Result;
use crate::files::{Dms, Waiting, count_quotas_if_due, end_overdue_saves, new_files};
use crate::policy::{Door, Progress};
use crate::store::{CONTENT_FOLDER, resolve_jobs};

const TICK: Duration = Duration::from_millis(250);
/// Sealing begins after this long without a commit, and gives way to the next. A store that is never so quiet is
/// sealed all the same, at a slow pace.
const QUIET_FOR_SEALING: Duration = Duration::from_secs(5);
const LONGEST_UNSEALED: Duration = Duration::from_mins(5);
/// The kernel tells a FUSE daemon of no `sync` or `syncfs`, so the daemon makes its own this often.
const BETWEEN_SYNCS: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Housekeeper {
    threads: Mutex<Vec<JoinHandle<()>>>,
    stopping: Mutex<bool>,
    stopped: Condvar,
    /// Cancels long work when the store is closed.
    progress: Arc<Progress>,
}

impl Housekeeper {
    pub fn stop(&self) {
        *self.stopping.lock() = true;
        self.stopped.notify_all();
        self.progress.cancel();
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
        let commits = dms.engine().commits();
        if commits > std::mem::replace(&mut self.commits, commits) + own {
            self.since = Instant::now();
        }
        self.since.elapsed()
    }
}

/// Keeps house until the store is closed. Long work has a thread of its own, so that the rest is never late.
pub fn start_housekeeping(dms: &Arc<Dms>, housekeeper: &Arc<Housekeeper>) -> Result<()> {
    for (name, work) in [
        ("housekeeping", keep_house as fn(&Dms, &Housekeeper)),
        ("finishing", keep_finishing),
        ("sealing", keep_sealed),
        ("syncing", keep_synced),
        ("counting", keep_counted),
        ("spares", keep_spares),
    ] {
        let (dms, own) = (Arc::clone(dms), Arc::clone(housekeeper));
        let thread = thread::Builder::new().name(name.to_owned()).spawn(move || work(&dms, &own))?;
        housekeeper.threads.lock().push(thread);
    }
    Ok(())
}

/// Only a failure to make the commits durable is an error. All else is made up for at the next start.
pub fn come_to_rest(dms: &Dms) -> Result<()> {
    let attempt = |name, work: &dyn Fn() -> Result<()>| Chore::new(name, Duration::ZERO).attend(work);
    attempt("finish closed files", &|| dms.files.backend.finish_closed_files(dms));
    attempt("release new files", &|| new_files::release(dms, Waiting::NoLonger));
    attempt("delete content", &|| delete_discarded(dms));
    attempt("record denials", &|| dms.record_counted_denials());
    attempt("seal versions", &|| seal_all(dms));
    dms.engine().come_to_rest()
}

fn keep_house(dms: &Dms, housekeeper: &Housekeeper) {
    let always = |name| Chore::new(name, Duration::ZERO);
    let (mut saves, mut releasing) = (always("end overdue saves"), always("release new files"));
    let (mut resuming, mut has_resumed) = (always("find new files"), false);
    let mut denials = Chore::new("record denials", Duration::from_mins(1));
    let mut forgetting = Chore::new("forget what is past", Duration::from_secs(10));
    let mut updating = always("update the database");
    while housekeeper.pause(TICK) {
        dms.files.open_files.forget_retired();
        forgetting.attend(|| {
            dms.files.uses.forget_old();
            dms.files.shortcuts.forget_old();
            Ok(())
        });
        saves.attend(|| end_overdue_saves(dms));
        has_resumed = has_resumed || resuming.attend(|| new_files::resume(dms));
        releasing.attend(|| new_files::release(dms, Waiting::InFull));
        denials.attend(|| dms.record_counted_denials());
        updating.attend(|| dms.engine().tend());
    }
}

fn keep_synced(dms: &Dms, housekeeper: &Housekeeper) {
    // A shared store has a file for good once it is closed, and never before.
    if dms.content.is_remote() {
        return;
    }
    let (mut syncing, mut synced) = (Chore::new("sync the store", BETWEEN_SYNCS), dms.engine().commits());
    while housekeeper.pause(TICK) {
        syncing.attend(|| {
            let commits = dms.engine().commits();
            // Writes to an open file make no commit.
            if commits != synced || dms.read(&dms.itself(), |tx| Ok(!tx.nodes_being_written()?.is_empty()))? {
                // A descriptor hears of a failed write once, and sealing must still hear of it on the content's own.
                rustix::fs::syncfs(File::open(dms.path.join(CONTENT_FOLDER))?).map_err(io::Error::from)?;
                dms.engine().sync()?;
                synced = commits;
            }
            Ok(())
        });
    }
}

fn keep_counted(dms: &Dms, housekeeper: &Housekeeper) {
    let mut counting = Chore::new("count the quotas", Duration::ZERO);
    while housekeeper.pause(TICK) {
        counting.attend(|| count_quotas_if_due(dms));
    }
}

fn keep_spares(dms: &Dms, housekeeper: &Housekeeper) {
    while !*housekeeper.stopping.lock() {
        dms.content.attend_spares();
    }
    dms.content.discard_spares();
}

fn keep_sealed(dms: &Dms, housekeeper: &Housekeeper) {
    let mut itself = dms.itself();
    itself.progress = Some(Arc::clone(&housekeeper.progress));
    let mut deleting = Chore::new("delete content", Duration::ZERO);
    let mut sealing = Chore::new("seal versions", QUIET_FOR_SEALING);
    let mut pruning = Chore::new("prune", Duration::from_hours(1)).first_after(Duration::from_mins(1));
    let (mut calm, mut sealed_at) = (Calm::new(), Instant::now());
    while housekeeper.pause(TICK) {
        deleting.attend(|| delete_discarded(dms));
        pruning.attend(|| {
            prune_by_itself(dms, &itself)
                .or_else(|error| if housekeeper.progress.is_cancelled() { Ok(()) } else { Err(error) })
        });
        let is_overdue = sealed_at.elapsed() > LONGEST_UNSEALED;
        if calm.lasted(dms, 0) < QUIET_FOR_SEALING && !is_overdue {
            continue;
        }
        sealing.attend(|| {
            let mut gave_way = false;
            let outcome = seal(dms, &|| !*housekeeper.stopping.lock(), &mut || {
                let is_quiet = calm.lasted(dms, 1) >= QUIET_FOR_SEALING;
                gave_way = !(is_quiet || (is_overdue && housekeeper.pause(TICK / 5)));
                !gave_way
            });
            if !gave_way {
                sealed_at = Instant::now();
            }
            outcome
        });
    }
}

/// Finishes what others have had to leave: files that were closed, and the jobs of a host that has died.
fn keep_finishing(dms: &Dms, housekeeper: &Housekeeper) {
    let (mut files, mut jobs) =
        (Chore::new("finish closed files", Duration::ZERO), Chore::new("finish jobs", Duration::from_secs(5)));
    while housekeeper.pause(TICK) {
        files.attend(|| dms.files.backend.finish_closed_files(dms));
        jobs.attend(|| resolve_jobs(dms, Door::Command));
    }
}

fn delete_discarded(dms: &Dms) -> Result<()> {
    let Some(server) = dms.engine().server() else { return Ok(()) };
    // A backup that began before a blob was discarded may still need it.
    let may_delete = || server.lease.is_any_backing_up().map(|is| !is).map_err(io::Error::other);
    Ok(dms.content.delete_discarded(may_delete)?)
}
