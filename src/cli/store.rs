//! Commands that make a store and say how it is served.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::Subcommand;
use serde::Serialize;

use super::{Context, units};
use crate::control::Status;
use crate::error::{Error, ErrorKind, Result};
use crate::upkeep::{create_shared, create_store};

#[derive(Subcommand)]
pub enum Command {
    /// Make a new store, closed to other users
    Init {
        /// A folder that is empty or does not exist yet
        store: PathBuf,
        /// For a store that several hosts share, an empty place for its content: s3://BUCKET/PREFIX or file:///FOLDER
        #[arg(long, value_name = "URL")]
        content: Option<String>,
        #[command(flatten)]
        host: super::hosts::Host,
    },
    /// Show whether a store is mounted, where and how
    Status {
        /// The store, or any path on its drive
        store: Option<PathBuf>,
    },
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Init { store, content: Some(content), host } => {
            create_shared(&store, &host.settings(context)?, &content)
        }
        Command::Init { host, .. } if host.is_given() => {
            Err(Error::new(ErrorKind::Invalid, "a shared store needs a place for its content")
                .hint("give --content URL"))
        }
        Command::Init { store, .. } => create_store(&store),
        Command::Status { store } => status(store.as_deref(), context),
    }
}

#[derive(Serialize)]
struct Report<'a> {
    store: Cow<'a, str>,
    mounted: bool,
    mountpoint: Option<Cow<'a, str>>,
    #[serde(flatten)]
    daemon: Option<Status>,
}

fn status(store: Option<&Path>, context: &Context) -> Result<()> {
    let client = &context.client;
    if let Some(store) = store {
        client.select_store(store);
    }
    let daemon = client.status()?;
    let report = Report {
        store: client.store()?.to_string_lossy(),
        mounted: daemon.is_some(),
        mountpoint: client.drive()?.map(|drive| drive.mountpoint.to_string_lossy()),
        daemon,
    };
    context.show(&report, |out| {
        let place = report.mountpoint.as_deref().unwrap_or("not mounted");
        let mut fields = vec![("Store", report.store.to_string()), ("Drive", place.to_owned())];
        fields.extend(report.daemon.iter().flat_map(describe));
        out.fields(fields);
    })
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
