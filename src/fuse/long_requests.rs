//! Requests that may copy, compare or sync a file, and so may take long.
//!
//! The drive has a fixed number of threads that read requests. Only a few of them serve long ones at a time, and each
//! further long request gets a thread of its own. So nobody can occupy them all by opening many large files.

use std::sync::Arc;
use std::sync::mpsc::{self, SendError};
use std::thread;

use parking_lot::{Condvar, Mutex};

/// Half of the fewest threads that a drive has.
const ON_DRIVE_THREADS: usize = 4;

#[derive(Default)]
pub struct LongRequests {
    running: Mutex<usize>,
    ended: Condvar,
}

/// Counts a request until it is dropped.
struct Running(Arc<LongRequests>);

impl LongRequests {
    pub fn run(self: &Arc<Self>, request: impl FnOnce() + Send + 'static) {
        let mut running = self.running.lock();
        *running += 1;
        let is_one_of_few = *running <= ON_DRIVE_THREADS;
        drop(running);
        let counted = Running(Arc::clone(self));
        let request = move || {
            request();
            drop(counted);
        };
        if is_one_of_few { request() } else { run_on_new_thread(request) }
    }

    pub fn await_all(&self) {
        self.ended.wait_while(&mut self.running.lock(), |running| *running > 0);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        *self.0.running.lock() -= 1;
        self.0.ended.notify_all();
    }
}

/// Or on this one, if the system has no thread to give.
fn run_on_new_thread<F: FnOnce() + Send + 'static>(request: F) {
    let (sender, receiver) = mpsc::channel::<F>();
    let run = move || receiver.into_iter().for_each(|request| request());
    if let Err(error) = thread::Builder::new().name("long request".to_owned()).spawn(run) {
        log::warn!("cannot start a thread for a long request: {error}");
    }
    if let Err(SendError(request)) = sender.send(request) {
        request();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn with_a_few_requests_under_way_the_next_leaves_its_thread_free() {
        let long = Arc::new(LongRequests::default());
        let [begun, released] = [(); 2].map(|()| Arc::new(Barrier::new(ON_DRIVE_THREADS + 1)));
        let (tell, told) = mpsc::channel();
        let thread_of_next = || {
            let tell = tell.clone();
            long.run(move || tell.send(thread::current().id()).unwrap());
            told.recv().unwrap()
        };
        assert_eq!(thread_of_next(), thread::current().id());

        for _ in 0..ON_DRIVE_THREADS {
            let (long, barriers) = (long.clone(), [begun.clone(), released.clone()]);
            thread::spawn(move || long.run(move || barriers.iter().for_each(|barrier| _ = barrier.wait())));
        }
        begun.wait();
        assert_ne!(thread_of_next(), thread::current().id());

        released.wait();
        long.await_all();
        assert_eq!(thread_of_next(), thread::current().id());
    }
}
