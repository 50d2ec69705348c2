//! Commands that check and back up a store, and read its audit log.

mod audit;
mod backup;
mod check;

use clap::Subcommand;

use super::Context;
use crate::error::Result;

#[derive(Subcommand)]
pub enum Command {
    /// Show who did what, oldest first
    Audit(audit::Arguments),
    /// Verify a store's catalog and the checksums of its versions, mounted or not
    Check(check::Arguments),
    /// Copy a store as it is at one moment, even while it is being written; the copy is a store
    Backup(backup::Arguments),
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Audit(arguments) => audit::run(arguments, context),
        Command::Check(arguments) => check::run(arguments, context),
        Command::Backup(arguments) => backup::run(arguments, context),
    }
}
