//! Commands for versions, check-out, the trash and retention.

mod rollback;
mod trash;

use std::path::PathBuf;

use clap::Subcommand;

use super::{Context, units};
use crate::error::Result;
use crate::ops::history::{ChangeCheckout, CheckoutStep, EndCheckout, RestoreVersion};
use crate::ops::settings::Setting;

#[derive(Subcommand)]
pub enum Command {
    /// List a document's versions, oldest first
    Versions {
        /// A document, or one of its further originals
        path: PathBuf,
    },
    /// Make an old version the newest; none is lost
    Restore {
        /// A document, or one of its further originals
        path: PathBuf,
        /// The version, as `dmsfs versions` numbers it
        #[arg(value_name = "N")]
        number: u32,
    },
    /// Put a tree back as it was: content, metadata, names, places and deleted objects, but no ACL
    Rollback(rollback::Arguments),
    /// Keep others from changing a document until it is checked in
    Checkout {
        /// A document
        path: PathBuf,
        /// End your own check-out; saved changes stay
        #[arg(long)]
        cancel: bool,
        /// End somebody else's check-out; needs Admin
        #[arg(long = "break", conflicts_with = "cancel")]
        break_it: bool,
    },
    /// End your check-out of a document
    Checkin {
        /// A document
        path: PathBuf,
        /// A comment for the version that you have made
        #[arg(short, long, value_name = "TEXT")]
        message: Option<String>,
    },
    /// List, restore and purge deleted objects
    #[command(subcommand)]
    Trash(trash::Command),
    /// Show or change how long versions and the trash are kept
    #[command(subcommand)]
    Setting(SettingCommand),
    /// Remove now the versions, trash and audit records that the settings no longer keep
    Prune,
}

#[derive(Subcommand)]
pub enum SettingCommand {
    /// Show all settings
    List,
    /// Change a setting (for store administrators)
    Set {
        /// A version goes once it is beyond both keep-versions and keep-days; trash-days limits the trash, and
        /// audit-days the audit log
        #[arg(value_parser = ["keep-versions", "keep-days", "trash-days", "audit-days"])]
        key: String,
        /// A whole number
        value: u32,
    },
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    let client = &context.client;
    match command {
        Command::Versions { path } => {
            let versions = client.versions(context.locate_target(&path)?)?;
            let rows = versions.iter().map(|it| {
                let comment = it.comment.clone().unwrap_or_default();
                [it.number.to_string(), it.author.clone(), units::time(it.time), units::size(it.size), comment]
            });
            context.show(&versions, |out| out.table(["VERSION", "AUTHOR", "TIME", "SIZE", "COMMENT"], rows))
        }
        Command::Restore { path, number } => {
            let new = client.restore_version(RestoreVersion { path: context.locate_target(&path)?, number })?;
            context.show(&new, |out| out.line(format!("Restored version {number} as version {}", new.number)))
        }
        Command::Checkout { path, cancel, break_it } => {
            let step = match (cancel, break_it) {
                (true, _) => CheckoutStep::Cancel,
                (_, true) => CheckoutStep::Break,
                _ => CheckoutStep::Begin,
            };
            client.change_checkout(ChangeCheckout { path: context.locate_target(&path)?, step })
        }
        Command::Checkin { path, message } => {
            let has_comment = message.is_some();
            let done = client.check_in(EndCheckout { path: context.locate_target(&path)?, comment: message })?;
            if has_comment && !done.commented {
                context.out.warn("you have made no new version, so the comment is in the audit log only");
            }
            context.show(&done, |out| out.line(format!("Checked in at version {}", done.version)))
        }
        Command::Rollback(arguments) => rollback::run(arguments, context),
        Command::Trash(command) => trash::run(command, context),
        Command::Setting(SettingCommand::List) => {
            let settings = client.settings(())?;
            let rows = settings.iter().map(|(key, value)| [key.clone(), value.to_string()]);
            context.show(&settings, |out| out.table(["SETTING", "VALUE"], rows))
        }
        Command::Setting(SettingCommand::Set { key, value }) => client.change_setting(Setting { key, value }),
        Command::Prune => {
            let pruned = client.prune(())?;
            let (versions, objects) =
                (units::count(pruned.versions, "version"), units::count(pruned.objects, "object"));
            let size = units::size(pruned.bytes);
            context.show(&pruned, |out| {
                out.line(format!("Removed {versions}, and {objects} from the trash: {size}"));
                if pruned.records > 0 {
                    out.line(format!("Removed {} from the audit log", units::count(pruned.records, "record")));
                }
            })
        }
    }
}
