//! The command for the access review.

mod page;
mod spreadsheet;

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use clap::{ArgGroup, Subcommand};
use serde_json::json;

use super::local_file::cannot;
use super::{Context, units};
use crate::error::Result;
use crate::ops::review::{Concern, Finding, Review};

#[derive(Subcommand)]
pub enum Command {
    /// Write an access review: who can do what in a tree, and why
    #[command(group(ArgGroup::new("output").required(true).multiple(true)))]
    Report {
        /// The top of the tree, on which you need Admin
        path: PathBuf,
        /// Write a self-contained page with the matrix, the reasons and findings
        #[arg(long, value_name = "FILE", group = "output")]
        html: Option<PathBuf>,
        /// Write a table with a record for each user and folder
        #[arg(long, value_name = "FILE", group = "output")]
        csv: Option<PathBuf>,
    },
}

const CONCERNS: [(Concern, &str); 6] = [
    (Concern::OpenToEveryone, "Open to everyone"),
    (Concern::NoAdmin, "No living Admin"),
    (Concern::IdleNoauth, "NoAuth that has no effect"),
    (Concern::LinkAcl, "Links with an own ACL"),
    (Concern::Expiring, "Entries about to expire"),
    (Concern::NotReviewed, "Not reviewed"),
];

pub fn run(Command::Report { path, html, csv }: Command, context: &Context) -> Result<()> {
    let review = context.client.review(context.locate(&path)?)?;
    if let Some(file) = html {
        write_private(&file, |out| page::write(&review, out)).map_err(cannot("write", &file))?;
    }
    if let Some(file) = csv {
        write_private(&file, |out| spreadsheet::write(&review, out)).map_err(cannot("write", &file))?;
    }
    summarise(&review, context)
}

/// A review names things that other users of this machine may not see.
fn write_private(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(File::options().write(true).create(true).truncate(true).mode(0o600).open(path)?);
    write(&mut out)?;
    out.flush()
}

fn summarise(review: &Review, context: &Context) -> Result<()> {
    let paths = review.paths();
    let folders = review.objects.iter().filter(|row| row.kind == "folder").count() as u64;
    let users = review.users.len() as u64;
    let placed = |found: &Finding| json!({"kind": found.kind, "path": paths[found.object], "detail": found.detail});
    let findings: Vec<_> = review.findings.iter().map(placed).collect();
    context.show(&json!({"folders": folders, "users": users, "findings": findings}), |out| {
        let found = units::count(findings.len() as u64, "finding");
        out.line(format!("Reviewed {} for {}: {found}", units::count(folders, "folder"), units::count(users, "user")));
        out.fields(CONCERNS.into_iter().filter_map(|(concern, title)| {
            let count = review.findings.iter().filter(|finding| finding.kind == concern).count();
            (count > 0).then(|| (title, count.to_string()))
        }));
    })
}
