//! Runs a command one commit at a time, by standing where a mount would.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread;

use parking_lot::Mutex;

use crate::error::Result;
use crate::files::Dms;
use crate::policy::{Door, NodeChange, View};
use crate::store::{Notice, Observer};

/// By which the command says that it has paused, and is told to go on.
type Line = (Sender<()>, Receiver<()>);

struct Pause(Arc<Mutex<Option<Line>>>);

impl Observer for Pause {
    fn examine(&self, _: &View<'_>, _: &[NodeChange], _: bool) -> Result<Vec<Notice>> {
        Ok(vec![Notice::Everything])
    }

    /// The line is out during a pause, so what the test commits meanwhile goes straight through.
    fn deliver(&self, _: Vec<Notice>, _: Door) {
        let Some((paused, resumed)) = self.0.lock().take() else { return };
        if paused.send(()).is_ok() && resumed.recv().is_ok() {
            *self.0.lock() = Some((paused, resumed));
        }
    }
}

/// Calls `between` with 0, 1, … after each commit of `command`, which holds no lock then. It works once for a store.
pub fn step_through<T: Send>(dms: &Dms, command: impl FnOnce() -> T + Send, mut between: impl FnMut(usize)) -> T {
    let ((paused, pauses), (resume, resumed)) = (channel(), channel());
    let line = Arc::new(Mutex::new(Some((paused, resumed))));
    dms.observe(Box::new(Pause(Arc::clone(&line))));
    thread::scope(move |scope| {
        let running = scope.spawn(move || {
            let _hang_up = HangUp(line);
            command()
        });
        for (step, ()) in pauses.into_iter().enumerate() {
            between(step);
            resume.send(()).unwrap();
        }
        running.join().unwrap()
    })
}

/// Ends the stepping even if the command panics.
struct HangUp(Arc<Mutex<Option<Line>>>);

impl Drop for HangUp {
    fn drop(&mut self) {
        self.0.lock().take();
    }
}
