//! What a terminal shows while the store works on a command: the stage as a bar, or else a spinner.

use std::cell::{Cell, RefCell};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::escaping::harmless;
use super::progress;
use crate::control::ProgressDisplay;
use crate::policy::Progress;

/// A command that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(500);
const REFRESH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Waiting {
    /// The thread ends when the sender is dropped.
    drawing: RefCell<Option<(Sender<()>, JoinHandle<()>)>>,
    is_off: Cell<bool>,
}

impl Waiting {
    pub fn turn_off(&self) {
        self.is_off.set(true);
    }
}

impl ProgressDisplay for Waiting {
    fn begin(&self) -> Option<Arc<Progress>> {
        if self.is_off.get() || !progress::is_visible() {
            return None;
        }
        let (progress, (running, ended)) = (Arc::<Progress>::default(), mpsc::channel());
        let shown = Arc::clone(&progress);
        let thread = thread::Builder::new().name("progress".into()).spawn(move || draw(&shown, &ended)).ok()?;
        self.drawing.replace(Some((running, thread)));
        Some(progress)
    }

    fn end(&self) {
        if let Some((running, thread)) = self.drawing.take() {
            drop(running);
            // A bar that could not be drawn is no reason to fail the command.
            let _ = thread.join();
        }
    }
}

fn draw(shown: &Progress, ended: &Receiver<()>) {
    let (began, mut pause) = (Instant::now(), DELAY);
    let (mut spinner, mut bar): (Option<ProgressBar>, Option<ProgressBar>) = (None, None);
    while ended.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
        pause = REFRESH;
        match shown.stage() {
            Some(stage) => {
                drop(spinner.take());
                let doing = harmless(&stage.doing).into_owned();
                progress::show_count(bar.get_or_insert_with(progress::count), doing, stage.done, stage.total);
            }
            // Some commands have a sign of life of their own.
            None if !progress::is_showing() => spinner = Some(progress::spinner_since("Working", began)),
            None => {}
        }
    }
}
