//! Commands for users, groups, org units and roles.

mod changes;
mod holders;
mod rosters;

use clap::{Args, Subcommand};

use super::Context;
use crate::acl::{HolderKind, HolderName};
use crate::error::Result;
use crate::ops::directory::ChangeMembers;

#[derive(Subcommand)]
pub enum Command {
    /// Add, remove, rename, list and show users
    #[command(subcommand)]
    User(holders::UserCommand),
    /// Add, remove, rename, list and show groups
    #[command(subcommand)]
    Group(holders::ContainerCommand),
    /// Add, remove, rename, list and show org units
    #[command(subcommand)]
    Org(holders::ContainerCommand),
    /// Add, remove, rename, list and show roles
    #[command(subcommand)]
    Role(holders::ContainerCommand),
    /// Change who is in a group, org unit or role
    #[command(subcommand)]
    Member(MemberCommand),
    /// Import or export a staff list, or sync with LDAP or the system's accounts
    #[command(subcommand)]
    Directory(rosters::Command),
}

#[derive(Subcommand)]
pub enum MemberCommand {
    /// Put holders into another: member add group:eng user:ann
    Add(Members),
    /// Take direct members out of a holder
    Remove(Members),
}

#[derive(Args)]
pub struct Members {
    /// group:NAME, org:NAME or role:NAME
    holder: HolderName,
    /// Holders of the same type or an earlier one: user, group, org, role
    #[arg(required = true, value_name = "MEMBER")]
    members: Vec<HolderName>,
    /// Show who would gain and lose access, and change nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    let request = |Members { holder, members, dry_run }| ChangeMembers { holder, members, dry_run };
    match command {
        Command::User(command) => holders::run_for_user(command, context),
        Command::Group(command) => holders::run_for_container(HolderKind::Group, command, context),
        Command::Org(command) => holders::run_for_container(HolderKind::Org, command, context),
        Command::Role(command) => holders::run_for_container(HolderKind::Role, command, context),
        Command::Member(MemberCommand::Add(it)) => {
            changes::show_briefly(&context.client.add_members(request(it))?, context)
        }
        Command::Member(MemberCommand::Remove(it)) => {
            changes::show_briefly(&context.client.remove_members(request(it))?, context)
        }
        Command::Directory(command) => rosters::run(command, context),
    }
}
