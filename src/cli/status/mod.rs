//! `dmsfs status`.

mod deadline;
mod examining;
mod metrics;
mod report;

use std::path::PathBuf;

use clap::Args;
use report::{Report, State};

use super::output::Output;
use super::{Context, Exit, units};
use crate::control::Status;
use crate::error::{Error, ErrorKind, Result};

#[derive(Args)]
pub struct Arguments {
    /// The store, or any path on its drive
    store: Option<PathBuf>,
    /// Exit with 1 on anything that needs a person
    #[arg(long)]
    check: bool,
    /// Print metrics in Prometheus's text format
    #[arg(long)]
    metrics: bool,
}

pub fn run(Arguments { store, check, metrics }: Arguments, context: &Context) -> Result<()> {
    if metrics && context.json {
        return Err(Error::new(ErrorKind::Invalid, "--metrics and --json are two formats").hint("leave out one"));
    }
    context.hide_progress();
    let client = &context.client;
    store.inspect(|store| client.select_store(store));
    let presumed = examining::presume(client);
    let report = match deadline::last_word(|tell| examining::examine(client, tell))? {
        None => presumed,
        Some(Ok(report)) => report,
        // To a monitor, a store that cannot be found or asked is one more problem.
        Some(Err(error)) if check || metrics => presumed.failed(error),
        Some(Err(error)) => return Err(error),
    };
    let is_down = matches!(report.state, State::Dead | State::Frozen);
    if (check && !report.health.problems.is_empty()) || (is_down && !metrics) {
        context.exit_with(Exit::Failed);
    }
    context.show(&report, |out| if metrics { out.bytes(metrics::of(&report).as_bytes()) } else { show(out, &report) })
}

fn show(out: &Output, report: &Report) {
    let place = report.mountpoint.as_deref().unwrap_or("not mounted");
    let mut fields = vec![("Store", report.store.clone()), ("Drive", place.to_owned())];
    fields.extend(report.daemon.iter().flat_map(describe));
    fields.extend(report.health.figures.map(|figures| {
        ("Space", format!("{} of {} free", units::size(figures.free_bytes), units::size(figures.disk_bytes)))
    }));
    for problem in &report.health.problems {
        fields.push(("Problem", problem.message.clone()));
        fields.extend(problem.hint.clone().map(|hint| ("Hint", hint)));
    }
    out.fields(fields);
}

fn describe(daemon: &Status) -> [(&'static str, String); 4] {
    let audience = if daemon.allow_other { "all users" } else { "only the user who mounted it" };
    let view = daemon.seen_as.as_ref().map(|user| format!(", as {user} sees it")).unwrap_or_default();
    [
        ("Since", units::time(daemon.since)),
        ("Daemon", format!("dmsfs {}, pid {}", daemon.version, daemon.pid)),
        ("Serves", format!("{audience}{view}{}", if daemon.read_only { ", read-only" } else { "" })),
        ("I/O", if daemon.passthrough { "kernel passthrough" } else { "through the daemon" }.to_owned()),
    ]
}
