//! `backup`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::check;
use crate::cli::{Context, Exit, progress, units};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Reread, StorePath};
use crate::upkeep::{BackUp, CheckReport, Destination, NewBackup, Receiver, Severity, Update};

#[derive(Args)]
pub struct Arguments {
    /// The store or its mount point
    store: PathBuf,
    /// A folder that is empty or does not exist yet, or with --update an earlier backup
    dest: PathBuf,
    /// Copy only what has changed, if DEST holds an earlier backup of this store
    #[arg(long)]
    update: bool,
    /// Also read all of the earlier backup, and copy again what is damaged in it
    #[arg(long, requires = "update")]
    verify: bool,
}

#[derive(Serialize)]
struct Report {
    being_written: Vec<StorePath>,
    /// Whether there was an earlier backup.
    updated: bool,
    reread: Option<Reread>,
    /// In bytes.
    transferred: u64,
    #[serde(flatten)]
    copy: CheckReport,
}

pub fn run(Arguments { store, dest, update, verify }: Arguments, context: &Context) -> Result<()> {
    let client = &context.client;
    client.select_store(&store);
    let drive = client.drive()?.map(|drive| drive.mountpoint.as_path());
    if drive.into_iter().chain([client.store()?]).any(|original| lies_in(&dest, original)) {
        return Err(Error::new(ErrorKind::Invalid, format!("{} lies inside the store", dest.display()))
            .hint("name a folder elsewhere, best on another disk"));
    }
    let spinner = progress::spinner("Copying");
    let earlier = if update { Update::begin(&dest, verify)? } else { None };
    let (updated, request) = (earlier.is_some(), BackUp { earlier: earlier.as_ref().map(Update::bookmark) });
    let destination: Box<dyn Destination> = match earlier {
        Some(earlier) => Box::new(earlier),
        None => Box::new(NewBackup::create(&dest)?),
    };
    let mut receiver = Receiver::new(destination);
    let sent = client.back_up(request, &mut receiver)?;
    spinner.set_message("Verifying");
    let (transferred, copy) = (receiver.received, receiver.finish(&sent)?);
    let report = Report { being_written: sent.being_written, updated, reread: sent.reread, transferred, copy };
    drop(spinner);

    if let Some(reason) = report.reread {
        let reason = match reason {
            Reread::FeedPruned => "the record of the changes since the earlier backup has been pruned",
            Reread::StoreRepaired => "the store has been repaired since the earlier backup",
            Reread::OtherFormat => "the earlier backup had another format",
        };
        context.out.warn(format!("{reason}, so all of the store was read"));
    }
    for path in &report.being_written {
        context.out.warn(format!("{path} was open for writing, so the copy may have only a part of the changes"));
    }
    if report.copy.damage_left() > 0 {
        context.out.warn("the copy is kept, but it is damaged; dmsfs check tells whether the store is too");
        context.exit_with(Exit::Failed);
    }
    context.show(&report, |out| {
        let damage = report.copy.findings.iter().filter(|finding| finding.severity == Severity::Damage);
        damage.for_each(|finding| check::show(finding, out));
        let (dest, totals) = (dest.display(), check::totals(&report.copy));
        out.line(match updated {
            true => format!("Updated {dest} by {}: {totals}.", units::size(transferred)),
            false => format!("Copied to {dest}: {totals}."),
        });
    })
}

/// `path` need not exist.
fn lies_in(path: &Path, folder: &Path) -> bool {
    let nearest = |path: PathBuf| path.ancestors().find_map(|above| above.canonicalize().ok());
    std::path::absolute(path).ok().and_then(nearest).is_some_and(|existing| existing.starts_with(folder))
}
