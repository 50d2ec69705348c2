//! Commands for the space that is used, and for quotas.

use std::path::{Path, PathBuf};

use clap::{Subcommand, ValueEnum};

use super::{Context, units};
use crate::error::Result;
use crate::files::Space;
use crate::ops::space::{ChangeQuota, QuotaInfo, QuotaOn};
use crate::policy::StorePath;

#[derive(Subcommand)]
pub enum Command {
    /// Show the space that current content, versions and the trash take, as far as you see them
    Usage {
        /// A folder or a document; without it, the whole drive
        path: Option<PathBuf>,
        /// Divide it by who wrote each version
        #[arg(long, value_name = "WHAT")]
        by: Option<Grouping>,
    },
    /// Limit the space of a folder or a user (for store administrators)
    #[command(subcommand)]
    Quota(QuotaCommand),
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Grouping {
    User,
}

#[derive(Subcommand)]
pub enum QuotaCommand {
    /// Set a quota; versions and the trash count towards it
    Set {
        /// A folder, or user:NAME
        #[arg(value_name = "PATH|user:NAME")]
        on: PathBuf,
        /// Such as 500M or 2G, which are powers of 1024, or 2GB
        #[arg(value_parser = units::parse_size)]
        size: u64,
    },
    /// Remove a quota
    Unset {
        /// A folder, or user:NAME
        #[arg(value_name = "PATH|user:NAME")]
        on: PathBuf,
    },
    /// Show all quotas, and how much of each is used
    List,
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    let change = |on: &Path, bytes| context.client.change_quota(ChangeQuota { on: quota_on(on, context)?, bytes });
    match command {
        Command::Usage { path, by } => show_usage(path.as_deref(), by, context),
        Command::Quota(QuotaCommand::Set { on, size }) => {
            let set = change(&on, Some(size))?;
            if set.as_ref().is_some_and(|set| set.used >= set.quota) {
                context.out.warn("that quota is used up already, so nothing more can be written under it");
            }
            context.show(&set, |out| out.table(HEADER, set.iter().map(quota_row)))
        }
        Command::Quota(QuotaCommand::Unset { on }) => change(&on, None).map(drop),
        Command::Quota(QuotaCommand::List) => {
            let quotas = context.client.quotas(())?;
            context.show(&quotas, |out| out.table(HEADER, quotas.iter().map(quota_row)))
        }
    }
}

const HEADER: [&str; 3] = ["ON", "QUOTA", "USED"];

fn quota_row(QuotaInfo { on, quota, used }: &QuotaInfo) -> [String; 3] {
    let on = match on {
        QuotaOn::Path(path) => path.to_string(),
        QuotaOn::User(name) => format!("user:{name}"),
    };
    [on, units::size(*quota), units::size(*used)]
}

fn quota_on(argument: &Path, context: &Context) -> Result<QuotaOn> {
    match argument.to_str().and_then(|text| text.strip_prefix("user:")) {
        Some(name) => Ok(QuotaOn::User(name.to_owned())),
        None => context.locate_target(argument).map(QuotaOn::Path),
    }
}

fn show_usage(path: Option<&Path>, by: Option<Grouping>, context: &Context) -> Result<()> {
    let report = context.client.usage(path.map_or(Ok(StorePath::root()), |path| context.locate_target(path))?)?;
    let row = |name: String, Space { current, versions, trash, total }: Space| {
        [name, units::size(current), units::size(versions), units::size(trash), units::size(total)]
    };
    let header = |first| [first, "CURRENT", "VERSIONS", "TRASH", "TOTAL"];
    context.show(&report, |out| {
        match by {
            Some(Grouping::User) => {
                out.table(header("USER"), report.users.iter().map(|it| row(it.user.clone(), it.space)))
            }
            None => out.table(header("PATH"), [row(report.path.to_string(), report.space)]),
        }
        if let Some(quota) = report.user_quota {
            out.line(format!("Your quota is {}, for all that you have written on the drive.", units::size(quota)));
        }
    })
}
