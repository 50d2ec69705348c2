//! Progress of long work, on standard error. Nothing is drawn unless that is a terminal.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle, WeakProgressBar};
use parking_lot::Mutex;

/// Gives each bar a line of its own.
static LINES: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);
static LATEST: Mutex<Option<WeakProgressBar>> = Mutex::new(None);

/// Whether a bar would be drawn.
pub fn is_visible() -> bool {
    !LINES.is_hidden()
}

/// Whether the bar that was made last is still there.
pub fn is_showing() -> bool {
    LATEST.lock().as_ref().and_then(WeakProgressBar::upgrade).is_some_and(|bar| !bar.is_finished())
}

/// A bar for a known number of bytes. It clears itself when dropped.
pub fn bytes(doing: &'static str, total: u64) -> ProgressBar {
    shown(hidden(Some(total), doing, "{msg} {wide_bar} {bytes} of {total_bytes}, {eta} left"))
}

/// A sign of life for work of unknown length. It clears itself when dropped.
pub fn spinner(doing: &'static str) -> ProgressBar {
    spinner_since(doing, Instant::now())
}

pub fn spinner_since(doing: &'static str, began: Instant) -> ProgressBar {
    shown(hidden(None, doing, "{spinner} {msg} ({elapsed})").with_elapsed(began.elapsed()))
}

/// A bar for [`show_count`]. It clears itself when dropped.
pub fn count() -> ProgressBar {
    shown(hidden(None, "", ""))
}

/// A total of zero stands for one that is not known yet.
pub fn show_count(bar: &ProgressBar, doing: String, done: u64, total: u64) {
    bar.update(|state| {
        state.set_len(total);
        state.set_pos(done);
    });
    bar.set_style(style(match (done, total) {
        (0, 0) => "{spinner} {msg}",
        (_, 0) => "{spinner} {msg} {human_pos}",
        _ => "{msg} {wide_bar} {human_pos} of {human_len}",
    }));
    bar.set_message(doing);
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

fn hidden(total: Option<u64>, doing: &'static str, template: &str) -> ProgressBar {
    let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden());
    bar.with_style(style(template)).with_message(doing).with_finish(ProgressFinish::AndClear)
}

fn shown(bar: ProgressBar) -> ProgressBar {
    let bar = LINES.add(bar);
    *LATEST.lock() = Some(bar.downgrade());
    if !bar.is_hidden() {
        bar.enable_steady_tick(Duration::from_millis(120));
    }
    bar
}
