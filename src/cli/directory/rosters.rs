//! `directory import`, `export` and `sync`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::changes;
use crate::cli::{Context, local_file, progress};
use crate::error::{Error, ErrorKind, Result};
use crate::ops::directory::{ApplyRoster, Missing};
use crate::sources::{Limit, Reading, SourceError, SyncConfig, staff_list};

#[derive(Subcommand)]
pub enum Command {
    /// Add users and set their memberships from a staff list
    ///
    /// The list is CSV with the columns user, uid, groups, orgs and roles, and | between the names in a cell. A row
    /// whose user is group:NAME, org:NAME or role:NAME nests that holder.
    Import {
        /// The staff list, of at most 64 MiB, or - for standard input
        file: PathBuf,
        /// Also remove the holders that the list does not name
        #[arg(long)]
        remove_missing: bool,
        /// The file's encoding, where it is not UTF-8, UTF-16 or Windows-1252
        #[arg(long)]
        encoding: Option<String>,
        #[command(flatten)]
        care: Care,
    },
    /// Print the directory as a staff list
    Export,
    /// Make the directory match LDAP, Active Directory or the system's accounts
    Sync {
        /// A TOML file that names the source
        #[arg(long, value_name = "FILE", required_unless_present = "system")]
        config: Option<PathBuf>,
        /// Take the system's accounts and groups with ids from 1000 to 60000
        #[arg(long, conflicts_with = "config")]
        system: bool,
        #[command(flatten)]
        care: Care,
    },
}

#[derive(Args)]
pub struct Care {
    /// Show the changes and who would gain and lose access, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Go ahead even if that empties a holder with a NoAuth entry, or removes most users
    #[arg(long)]
    force: bool,
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Import { file, remove_missing, encoding, care } => {
            let missing = if remove_missing { Missing::Remove } else { Missing::Keep };
            let list = local_file::read(&file, Limit::PEOPLE)?;
            let reading = staff_list::read(&list, encoding.as_deref(), missing).map_err(unreadable)?;
            apply(reading, &care, context)
        }
        Command::Export => export(context),
        Command::Sync { config, system: _, care } => {
            let config = config.map_or_else(|| Ok(SyncConfig::system()), |file| SyncConfig::load(&file));
            let spinner = progress::spinner("Reading the source");
            let reading = config.and_then(|config| config.read()).map_err(unreadable)?;
            drop(spinner);
            apply(reading, &care, context)
        }
    }
}

fn apply(reading: Reading, care: &Care, context: &Context) -> Result<()> {
    reading.warnings.iter().for_each(|warning| context.out.warn(warning));
    let spinner = progress::spinner("Comparing with the directory");
    let change = context.client.apply_roster(ApplyRoster {
        roster: reading.roster,
        dry_run: care.dry_run,
        force: care.force,
    })?;
    drop(spinner);
    changes::show_in_full(&change, context)
}

fn export(context: &Context) -> Result<()> {
    let roster = context.client.export_roster(())?;
    if !context.json {
        return Ok(staff_list::write(&roster, &context.out)?);
    }
    let rows = roster.holders.iter().zip(roster.containers()).map(|(holder, containers)| {
        let member_of: Vec<_> = containers.iter().map(ToString::to_string).collect();
        serde_json::json!({ "type": holder.kind, "name": holder.name, "uid": holder.uid, "member_of": member_of })
    });
    context.out.json(&rows.collect::<Vec<_>>())
}

fn unreadable(error: SourceError) -> Error {
    Error::new(ErrorKind::Io, error.cause).hint(error.hint)
}
