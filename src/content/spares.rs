//! Empty blobs made ahead. Making a file is the largest part of a `create`, and while a program unpacks many, another
//! thread can do that beside it.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::time::{Duration, UNIX_EPOCH};

use parking_lot::{Condvar, Mutex};

use super::BlobId;
use super::backend::Backend;

const STOCK: usize = 128;
/// So many blobs, with no lull between them, are a rush. Otherwise no spares are kept.
const RUSH: usize = STOCK / 2;
const LULL: Duration = Duration::from_millis(250);

#[derive(Default)]
pub(super) struct Spares {
    state: Mutex<State>,
    running_low: Condvar,
}

#[derive(Default)]
struct State {
    stock: VecDeque<(BlobId, File)>,
    /// How many were asked for since the last restocking.
    demand: usize,
}

impl Spares {
    pub fn take(&self, backend: &dyn Backend) -> io::Result<(BlobId, File)> {
        let mut state = self.state.lock();
        state.demand += 1;
        if state.demand == RUSH {
            self.running_low.notify_one();
        }
        let spare = state.stock.pop_front();
        drop(state);
        spare.map_or_else(|| backend.new_blob(), Ok)
    }

    /// Waits a moment, and restocks if there is a rush. Once that is over, it removes the spares.
    pub fn attend(&self, backend: &dyn Backend) {
        let mut state = self.state.lock();
        self.running_low.wait_while_for(&mut state, |state| state.demand < RUSH, LULL);
        let (is_rush, missing) = (std::mem::take(&mut state.demand) >= RUSH, STOCK - state.stock.len());
        drop(state);
        if !is_rush {
            return self.discard(backend);
        }
        // A failure is left for a `create` to meet and report.
        for (blob, file) in (0..missing).map_while(|_| backend.new_blob().ok()) {
            // The time at which it was made must not pass for that of a write.
            match file.set_modified(UNIX_EPOCH) {
                Ok(()) => self.state.lock().stock.push_back((blob, file)),
                Err(_) => backend.discard(blob),
            }
        }
    }

    pub fn discard(&self, backend: &dyn Backend) {
        let stock = std::mem::take(&mut self.state.lock().stock);
        stock.into_iter().for_each(|(blob, _)| backend.discard(blob));
    }
}
