//! The command that puts a tree back as it was.

use std::path::PathBuf;

use clap::Args;
use jiff::Timestamp;

use crate::cli::context::Context;
use crate::cli::exit::Exit;
use crate::cli::output::Output;
use crate::cli::{units, when};
use crate::error::Result;
use crate::ops::rollback::{Rollback, RolledBack, Undoing, Undone};

#[derive(Args)]
pub struct Arguments {
    /// A folder or a document, on which you have Admin
    path: PathBuf,
    /// The time to go back to: a date, a time, or a duration such as 2h for so long ago
    #[arg(long, value_name = "WHEN", value_parser = when::past)]
    to: Timestamp,
    /// Undo only what this user did, and leave what somebody else has changed after them
    #[arg(long, value_name = "USER")]
    by: Option<String>,
    /// List what would be done, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(Arguments { path, to, by, dry_run }: Arguments, context: &Context) -> Result<()> {
    let report = context.client.roll_back(Rollback { path: context.locate_target(&path)?, to, by, dry_run })?;
    context.show(&report, |out| show(out, &report))?;
    if let Some(since) = report.known_since {
        context.out.warn(format!("the store knows of no change before {}, so none is undone", units::time(since)));
    }
    if !report.left.is_empty() && !dry_run {
        context.exit_with(Exit::Failed);
    }
    Ok(())
}

fn show(out: &Output, report: &RolledBack) {
    if report.dry_run && !report.undone.is_empty() {
        out.table(
            ["PATH", "WOULD GET"],
            report.undone.iter().map(|undone| [undone.path.to_string(), in_words(undone)]),
        );
    }
    let trashed = report.undone.iter().filter(|undone| undone.changes == [Undoing::Trashed]).count() as u64;
    out.line(format!(
        "{} {} to {}: {} as before, {trashed} to the trash, {} not brought back",
        if report.dry_run { "Would roll back" } else { "Rolled back" },
        report.path,
        units::time(report.to),
        units::count(report.undone.len() as u64 - trashed, "object"),
        report.left.len(),
    ));
    if !report.left.is_empty() {
        out.table(
            ["NOT BROUGHT BACK", "WHY"],
            report.left.iter().map(|left| [left.path.to_string(), left.reason.clone()]),
        );
    }
    if !report.changed_acls.is_empty() {
        out.line("These ACLs have changed since then, and stay as they are now:");
        let rows = report.changed_acls.iter().map(|acl| [acl.path.to_string(), acl.by.clone(), units::time(acl.time)]);
        out.table(["PATH", "LAST CHANGED BY", "TIME"], rows);
    }
}

fn in_words(Undone { from, changes, .. }: &Undone) -> String {
    let words = changes.iter().map(|change| match change {
        Undoing::Undeleted => "out of the trash",
        Undoing::Place => "its place",
        Undoing::Name => "its name",
        Undoing::Content => "its content",
        Undoing::Metadata => "its metadata",
        Undoing::Trashed => "into the trash",
    });
    let from = from.as_ref().map(|from| format!(" (now {from})")).unwrap_or_default();
    Vec::from_iter(words).join(", ") + &from
}
