//! A report in Prometheus's text format.

use super::report::{Report, State};
use crate::upkeep::Trouble;

pub fn of(report: &Report) -> String {
    let store = format!("store=\"{}\"", escaped(&report.store));
    let mut text = String::new();
    // A sample is its further labels, and its value.
    let mut gauge = |name: &str, help: &str, samples: &[(String, u64)]| {
        text += &format!("# HELP dmsfs_{name} {help}\n# TYPE dmsfs_{name} gauge\n");
        text.extend(samples.iter().map(|(labels, value)| format!("dmsfs_{name}{{{store}{labels}}} {value}\n")));
    };
    let only = |value: u64| [(String::new(), value)];

    gauge("up", "Whether the drive is mounted and answers.", &only((report.state == State::Serving).into()));
    let problems = Trouble::ALL.map(|kind| {
        let is_there = report.health.problems.iter().any(|problem| problem.kind == kind);
        (format!(",kind={}", serde_json::json!(kind)), is_there.into())
    });
    gauge("problem", "Whether a problem of this kind is known.", &problems);
    if let Some(daemon) = &report.daemon {
        gauge("build_info", "The daemon's version.", &[(format!(",version=\"{}\"", escaped(&daemon.version)), 1)]);
        let since = daemon.since.as_second().unsigned_abs();
        gauge("start_time_seconds", "When the drive was mounted, in Unix time.", &only(since));
    }
    if let Some(figures) = report.health.figures {
        gauge("disk_size_bytes", "The size of the store's disk.", &only(figures.disk_bytes));
        gauge("disk_free_bytes", "The free space on the store's disk.", &only(figures.free_bytes));
        gauge("unsent_documents", "Documents whose content waits on this host.", &only(figures.unsent_documents));
    }
    text
}

fn escaped(label: &str) -> String {
    label.replace('\\', r"\\").replace('"', r#"\""#).replace('\n', r"\n")
}
