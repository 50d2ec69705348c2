//! Commands that make a store and say how it is served.

use std::path::PathBuf;

use clap::Subcommand;

use super::{Context, status};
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
    /// Show whether a store is mounted, where and how, and what is wrong with it
    ///
    /// It answers within 5 seconds, and exits with 1 if the daemon is dead or frozen.
    Status(status::Arguments),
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
        Command::Status(arguments) => status::run(arguments, context),
    }
}
