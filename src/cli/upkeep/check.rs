//! `check`.

use std::path::PathBuf;

use clap::Args;

use crate::cli::output::{Output, Tone, harmless};
use crate::cli::{Context, Exit, progress, units};
use crate::control::Client;
use crate::error::{ErrorKind, Result};
use crate::upkeep::{Check, CheckReport, Finding, Mending, Severity};

#[derive(Args)]
pub struct Arguments {
    /// The store or its mount point
    store: Option<PathBuf>,
    /// Mend what can be mended without widening a right or deleting content
    #[arg(long)]
    repair: bool,
    /// Also give up on missing content, lost ACLs and lost commits, and take content that has changed as it is now
    #[arg(long, requires = "repair")]
    accept_loss: bool,
}

pub fn run(arguments: Arguments, context: &Context) -> Result<()> {
    if let Some(store) = &arguments.store {
        context.client.select_store(store);
    }
    let mending = match arguments {
        Arguments { accept_loss: true, .. } => Mending::AcceptingLoss,
        Arguments { repair: true, .. } => Mending::WhatIsSafe,
        _ => Mending::Nothing,
    };
    let spinner = progress::spinner("Checking");
    let report = check(&context.client, mending).map_err(|error| match error.kind {
        ErrorKind::Damaged => error.hint("a catalog that cannot be checked cannot be mended: use a backup"),
        _ => error,
    })?;
    drop(spinner);
    if report.damage_left() > 0 {
        context.exit_with(Exit::Failed);
    }
    context.show(&report, |out| {
        report.findings.iter().for_each(|finding| show(finding, out));
        match report.damage_left() {
            0 => out.line_in(Tone::Good, format!("The store is sound: {}.", totals(&report))),
            left => out.line_in(Tone::Bad, format!("The store is damaged: {}.", units::count(left as u64, "fault"))),
        }
    })
}

fn check(client: &Client, mending: Mending) -> Result<CheckReport> {
    match client.check(Check { mending }) {
        Err(error) if error.kind == ErrorKind::LostCommits && mending == Mending::AcceptingLoss => {
            let loss = client.give_up_lost_commits()?;
            let mut report = client.check(Check { mending })?;
            report.findings.splice(..0, loss);
            Ok(report)
        }
        checked => checked,
    }
}

pub fn totals(report: &CheckReport) -> String {
    let (objects, versions) = (units::count(report.objects, "object"), units::count(report.versions, "version"));
    let unsealed = match report.unsealed {
        0 => String::new(),
        count => format!(" ({count} without a checksum yet)"),
    };
    format!("{objects}, {versions}{unsealed}, {} verified", units::size(report.bytes))
}

pub fn show(finding: &Finding, out: &Output) {
    let (tone, label) = match finding.severity {
        _ if finding.mended => (Tone::Good, "mended"),
        Severity::Damage => (Tone::Bad, "damage"),
        Severity::Note => (Tone::Caution, "note"),
    };
    let subject = match (&finding.path, finding.id) {
        (Some(path), _) => format!("{path}: "),
        (None, Some(id)) => format!("id {}: ", id.0),
        (None, None) => String::new(),
    };
    out.line_in(tone, harmless(&format!("{label}: {subject}{}; {}", finding.fault, finding.remedy)));
}
