//! `user`, `group`, `org` and `role`.

use clap::Subcommand;

use super::changes;
use crate::acl::{HolderKind, HolderName};
use crate::cli::Context;
use crate::cli::output::Output;
use crate::cli::rights::show_reach;
use crate::error::{Error, ErrorKind, Result};
use crate::ops::directory::{AddHolder, HolderDetails, HolderSummary, RemoveHolder, RenameHolder, SetUid};
use crate::sources::system::account_uid;

#[derive(Subcommand)]
pub enum UserCommand {
    /// Add a user, with a personal folder
    Add {
        name: String,
        /// The uid that the user's programs run under [default: the system account's]
        #[arg(long)]
        uid: Option<u32>,
    },
    /// Give a user another uid, keeping their rights
    SetUid { name: String, uid: u32 },
    #[command(flatten)]
    Common(CommonCommand),
}

#[derive(Subcommand)]
pub enum ContainerCommand {
    /// Add one, with no members
    Add { name: String },
    #[command(flatten)]
    Common(CommonCommand),
}

#[derive(Subcommand)]
pub enum CommonCommand {
    /// Remove one; a later one of the same name gets none of its rights
    Remove {
        name: String,
        /// Show who would gain and lose access, and change nothing
        #[arg(long)]
        dry_run: bool,
    },
    /// Give one another name, keeping its rights and memberships
    Rename { name: String, new_name: String },
    /// List them all
    List,
    /// Show one, with its memberships
    Show { name: String },
}

pub fn run_for_user(command: UserCommand, context: &Context) -> Result<()> {
    let change = match command {
        UserCommand::Add { name, uid } => {
            let name = named(HolderKind::User, name).name;
            let uid = uid.or_else(|| account_uid(&name)).ok_or_else(|| {
                Error::new(ErrorKind::NotFound, format!("the system has no account {name:?} to take the uid from"))
                    .hint("give the uid with --uid N")
            })?;
            context.client.add_holder(AddHolder { kind: HolderKind::User, name, uid: Some(uid) })?
        }
        UserCommand::SetUid { name, uid } => context.client.set_uid(SetUid { user: name, uid })?,
        UserCommand::Common(command) => return run(HolderKind::User, command, context),
    };
    changes::show_briefly(&change, context)
}

pub fn run_for_container(kind: HolderKind, command: ContainerCommand, context: &Context) -> Result<()> {
    match command {
        ContainerCommand::Add { name } => {
            let change = context.client.add_holder(AddHolder { kind, name: named(kind, name).name, uid: None })?;
            changes::show_briefly(&change, context)
        }
        ContainerCommand::Common(command) => run(kind, command, context),
    }
}

fn run(kind: HolderKind, command: CommonCommand, context: &Context) -> Result<()> {
    let client = &context.client;
    match command {
        CommonCommand::Remove { name, dry_run } => {
            changes::show_briefly(&client.remove_holder(RemoveHolder { holder: named(kind, name), dry_run })?, context)
        }
        CommonCommand::Rename { name, new_name } => {
            let request = RenameHolder { holder: named(kind, name), new_name: named(kind, new_name).name };
            changes::show_briefly(&client.rename_holder(request)?, context)
        }
        CommonCommand::List => {
            let holders = client.list_holders(kind)?;
            context.show(&holders, |out| print_list(kind, &holders, out))
        }
        CommonCommand::Show { name } => {
            let details = client.show_holder(named(kind, name))?;
            context.show(&details, |out| print_details(&details, out))
        }
    }
}

/// Takes `group:eng` as well as `eng`.
fn named(kind: HolderKind, name: String) -> HolderName {
    name.parse().ok().filter(|holder: &HolderName| holder.kind == kind).unwrap_or(HolderName { kind, name })
}

fn print_list(kind: HolderKind, holders: &[HolderSummary], out: &Output) {
    let row = |holder: &HolderSummary| {
        let number = match holder.uid {
            Some(uid) => uid.to_string(),
            None if kind == HolderKind::Role && holder.name == "everyone" => "all".to_owned(),
            None => holder.members.len().to_string(),
        };
        [
            holder.name.clone(),
            number,
            holder.source.clone().unwrap_or_else(|| "local".into()),
            joined(&holder.member_of),
        ]
    };
    let number = if kind == HolderKind::User { "UID" } else { "MEMBERS" };
    out.table(["NAME", number, "SOURCE", "MEMBER OF"], holders.iter().map(row));
}

fn print_details(details: &HolderDetails, out: &Output) {
    let holder = &details.summary;
    let indirect: Vec<_> = details.within.iter().filter(|container| !holder.member_of.contains(container)).collect();
    let fields = [
        (holder.kind.word(), holder.name.clone()),
        ("uid", joined(holder.uid.as_slice())),
        ("source", joined(holder.source.as_slice())),
        ("members", joined(&holder.members)),
        ("all users", if holder.kind == HolderKind::User { String::new() } else { joined(&details.users) }),
        ("member of", joined(&holder.member_of)),
        ("also in", joined(&indirect)),
    ];
    out.fields(fields.into_iter().filter(|(_, value)| !value.is_empty()));
    if let Some(reach) = &details.reach {
        out.line("");
        show_reach(out, reach);
    }
}

fn joined(values: &[impl ToString]) -> String {
    values.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ")
}
