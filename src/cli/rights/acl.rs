//! `dmsfs acl`.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use clap::{Args, Subcommand, ValueEnum};
use jiff::Timestamp;

use super::answers::show_acl;
use super::changes::show_change;
use crate::acl::{EntryText, HolderName};
use crate::cli::{Context, local_file, when};
use crate::error::Result;
use crate::ops::rights::{ApplyAcls, ExportAcls, Manner, SetAcl, SetInheritance, ShowAcl, UnsetAcl};
use crate::policy::StorePath;
use crate::sources::{Limit, text_of};

#[derive(Subcommand)]
pub enum Command {
    /// Replace these holders' entries; on a link, give it an own ACL
    Set {
        path: PathBuf,
        /// HOLDER=Activity[,Activity...], or HOLDER=NoAuth
        #[arg(required = true, value_name = "ENTRY")]
        entries: Vec<EntryText>,
        /// For this object only, not for what lies below it
        #[arg(long)]
        here: bool,
        /// Until a date or a time, or for a duration such as 7d; the holder's standing entry then returns
        #[arg(long, value_name = "WHEN", value_parser = when::future)]
        until: Option<Timestamp>,
        #[command(flatten)]
        caution: Caution,
    },
    /// Remove these holders' entries
    Unset {
        path: PathBuf,
        #[arg(required = true, value_name = "HOLDER")]
        holders: Vec<HolderName>,
        /// Also on all that you see below PATH, creators' entries included
        #[arg(long, short)]
        recursive: bool,
        #[command(flatten)]
        caution: Caution,
    },
    /// Switch on or off whether an object takes the entries of the folders above it
    Inherit {
        path: PathBuf,
        state: Switch,
        #[command(flatten)]
        caution: Caution,
    },
    /// List the entries that count for an object, and where each stands
    Show { path: PathBuf },
    /// Print the ACLs of a tree as text
    Export { path: PathBuf },
    /// Set the ACLs of a tree from the text that export prints
    Apply {
        path: PathBuf,
        /// The text, of at most 256 MiB, or - for standard input
        file: PathBuf,
        /// Also remove the entries that the text does not have, and let inherit what it does not switch off
        #[arg(long)]
        prune: bool,
        #[command(flatten)]
        caution: Caution,
    },
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Switch {
    On,
    Off,
}

#[derive(Args)]
pub struct Caution {
    /// Change nothing, and show who would gain and lose what
    #[arg(long, short = 'n')]
    dry_run: bool,
    /// Even if it takes away your own Admin, or replaces a NoAuth by an entry for one folder only
    #[arg(long)]
    force: bool,
}

impl From<Caution> for Manner {
    fn from(Caution { dry_run, force }: Caution) -> Manner {
        Manner { dry_run, force }
    }
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    let client = &context.client;
    let change = match command {
        Command::Set { path: argument, mut entries, here, until, caution } => {
            for entry in &mut entries {
                (entry.here, entry.until) = (entry.here || here, entry.until.or(until));
            }
            let path = context.locate(&argument)?;
            client.set_acl(SetAcl { path, leads_to: leads_to(&argument, context), entries, manner: caution.into() })?
        }
        Command::Unset { path, holders, recursive, caution } => {
            client.unset_acl(UnsetAcl { path: context.locate(&path)?, holders, recursive, manner: caution.into() })?
        }
        Command::Inherit { path, state, caution } => {
            let (path, inherits) = (context.locate(&path)?, state == Switch::On);
            client.set_inheritance(SetInheritance { path, inherits, manner: caution.into() })?
        }
        Command::Show { path } => {
            let acl = client.show_acl(ShowAcl { path: context.locate(&path)? })?;
            return context.show(&acl, |out| show_acl(out, &acl));
        }
        Command::Export { path } => {
            let exported = client.export_acls(ExportAcls { path: context.locate(&path)? })?;
            return context.show(&exported, |out| out.bytes(exported.text.as_bytes()));
        }
        Command::Apply { path, file, prune, caution } => {
            let text =
                text_of(&local_file::read(&file, Limit::ACL_TEXT)?).map_err(local_file::cannot("read", &file))?;
            client.apply_acls(ApplyAcls { path: context.locate(&path)?, text, prune, manner: caution.into() })?
        }
    };
    show_change(context, &change)
}

/// Where a symlink leads, if that is in the same store. Only the client can follow an absolute target.
fn leads_to(argument: &Path, context: &Context) -> Option<StorePath> {
    let (link, target) = (argument.symlink_metadata().ok()?, argument.metadata().ok()?);
    (link.is_symlink() && link.dev() == target.dev()).then(|| context.locate_target(argument).ok())?
}
