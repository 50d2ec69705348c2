//! `backup`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::check;
use crate::cli::{Context, Exit, progress};
use crate::error::{Error, ErrorKind, Result};
use crate::upkeep::{BackUp, BackedUp, BackupWriter, CheckReport, Severity};

#[derive(Args)]
pub struct Arguments {
    /// The store or its mount point
    store: PathBuf,
    /// A folder that is empty or does not exist yet
    dest: PathBuf,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    sent: BackedUp,
    #[serde(flatten)]
    copy: CheckReport,
}

pub fn run(Arguments { store, dest }: Arguments, context: &Context) -> Result<()> {
    let client = &context.client;
    client.select_store(&store);
    let drive = client.drive()?.map(|drive| drive.mountpoint.as_path());
    if drive.into_iter().chain([client.store()?]).any(|original| lies_in(&dest, original)) {
        return Err(Error::new(ErrorKind::Invalid, format!("{} lies inside the store", dest.display()))
            .hint("name a folder elsewhere, best on another disk"));
    }
    let spinner = progress::spinner("Copying");
    let mut writer = BackupWriter::create(&dest)?;
    let sent = client.back_up(BackUp {}, &mut writer)?;
    spinner.set_message("Verifying");
    let report = Report { sent, copy: writer.finish()? };
    drop(spinner);

    for path in &report.sent.being_written {
        context.out.warn(format!("{path} was open for writing, so the copy may have only a part of the changes"));
    }
    if report.copy.damage_left() > 0 {
        context.out.warn("the copy is kept, but it is damaged; dmsfs check tells whether the store is too");
        context.exit_with(Exit::Failed);
    }
    context.show(&report, |out| {
        let damage = report.copy.findings.iter().filter(|finding| finding.severity == Severity::Damage);
        damage.for_each(|finding| check::show(finding, out));
        out.line(format!("Copied to {}: {}.", dest.display(), check::totals(&report.copy)));
    })
}

/// `path` need not exist.
fn lies_in(path: &Path, folder: &Path) -> bool {
    let nearest = |path: PathBuf| path.ancestors().find_map(|above| above.canonicalize().ok());
    std::path::absolute(path).ok().and_then(nearest).is_some_and(|existing| existing.starts_with(folder))
}
