//! Looking folders up on the daemon's own drive, which puts right what the kernel has of them.
//!
//! A refused look-up drops a folder's name for everybody. And a folder that was moved by another route stays under its
//! old parent until a look-up carries it over. One within a `rename` cannot, and fails that with `ESTALE`.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use parking_lot::{Condvar, Mutex, MutexGuard};

use crate::policy::StorePath;

/// More folders than this at once are a flood, in which the same ones come again.
const MOST_WAITING: usize = 4096;
/// Carrying a folder over fails while any `rename` between folders is under way, the one that moved it included.
const ATTEMPTS: u32 = 500;
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(1);
/// A request that waits may hold a lock that the restorer needs, and takes a thread from those that serve it.
const LONGEST_WAIT: Duration = Duration::from_millis(500);
const MOST_WAITERS: usize = 2;

#[derive(Default)]
pub struct Restorer {
    state: Mutex<State>,
    has_moves: AtomicBool,
    work: Condvar,
    progress: Condvar,
}

#[derive(Default)]
struct State {
    refused: BTreeSet<StorePath>,
    /// With the attempts that each has left.
    moved: BTreeMap<StorePath, u32>,
    /// How often all moved folders have been tried.
    rounds: u64,
    waiters: usize,
    /// `None` unless it has been started.
    thread: Option<u32>,
}

impl Restorer {
    pub fn start(self: &Arc<Self>, mountpoint: PathBuf) -> io::Result<()> {
        let restorer = Arc::clone(self);
        let mut state = self.state.lock();
        thread::Builder::new().name("restorer".to_owned()).spawn(move || {
            // This thread waits for its own process. Were that killed meanwhile, the wait would end only with the last
            // descriptor of /dev/fuse, so the thread must hold none.
            let _ = super::sentinel::leave_shared_descriptors();
            restorer.run(&mountpoint);
        })?;
        self.progress.wait_while(&mut state, |state| state.thread.is_none());
        Ok(())
    }

    pub fn note_refusal(&self, folder: StorePath) {
        let mut state = self.state.lock();
        if state.thread.is_some() && state.refused.len() < MOST_WAITING {
            state.refused.insert(folder);
            self.work.notify_one();
        }
    }

    pub fn note_move(&self, folder: StorePath) {
        let mut state = self.state.lock();
        if state.thread.is_some() && state.moved.len() < MOST_WAITING {
            state.moved.insert(folder, ATTEMPTS);
            self.has_moves.store(true, Ordering::Relaxed);
            self.work.notify_one();
        }
    }

    /// Holds a thread's look-up back until the moved folders have been tried, so that its call cannot overtake them.
    pub fn await_moves(&self, thread: u32, before_waiting: impl FnOnce()) {
        if !self.has_moves.load(Ordering::Relaxed) {
            return;
        }
        let mut state = self.state.lock();
        if state.thread == Some(thread) || state.waiters == MOST_WAITERS {
            return;
        }
        before_waiting();
        // If a whole round fails during the wait, it may be this very call that stands in the way.
        let enough = state.rounds + 2;
        let is_pending = |state: &mut State| self.has_moves.load(Ordering::Relaxed) && state.rounds < enough;
        state.waiters += 1;
        self.progress.wait_while_for(&mut state, is_pending, LONGEST_WAIT);
        state.waiters -= 1;
    }

    fn run(&self, mountpoint: &Path) {
        let look_up =
            |folder: &StorePath| mountpoint.join(OsStr::from_bytes(&folder.as_bytes()[1..])).symlink_metadata();
        let mut state = self.state.lock();
        state.thread = Some(rustix::thread::gettid().as_raw_nonzero().get() as u32);
        self.progress.notify_all();
        loop {
            self.work.wait_while(&mut state, |state| state.moved.is_empty() && state.refused.is_empty());
            let mut moved = std::mem::take(&mut state.moved);
            let refused = state.refused.pop_first();
            MutexGuard::unlocked(&mut state, || {
                // After any other failure the folder is gone, and there is nothing to restore.
                moved.retain(|folder, attempts| {
                    *attempts -= 1;
                    look_up(folder).is_err_and(|error| error.raw_os_error() == Some(libc::ESTALE)) && *attempts > 0
                });
                if !moved.is_empty() {
                    thread::sleep(BETWEEN_ATTEMPTS);
                }
                refused.iter().for_each(|folder| drop(look_up(folder)));
            });
            moved.append(&mut state.moved);
            self.has_moves.store(!moved.is_empty(), Ordering::Relaxed);
            (state.moved, state.rounds) = (moved, state.rounds + 1);
            self.progress.notify_all();
        }
    }
}
