//! `side-file`: the names by which programs' side files are known.

use clap::{Subcommand, ValueEnum};

use super::Context;
use crate::error::Result;
use crate::files::Creation;

#[derive(Subcommand)]
pub enum Command {
    /// The names of the temp, lock and backup files that programs make when they save
    #[command(subcommand)]
    SideFile(Action),
}

#[derive(Subcommand)]
pub enum Action {
    /// Treat new files of such a name as side files
    Add {
        /// {} is the document's name, ? one letter or digit, * anything, {hex} eight hex digits: '{}.bak'
        pattern: String,
        /// How the file must be created, where documents could have such a name too
        #[arg(long, value_enum, default_value = "any")]
        created: Created,
    },
    /// Remove a pattern that was added
    Remove { pattern: String },
    /// List the patterns
    List,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Created {
    /// In any way
    Any,
    /// With O_EXCL
    Exclusive,
    /// With O_EXCL, and no mode bits for group or others
    Private,
}

pub fn run(Command::SideFile(action): Command, context: &Context) -> Result<()> {
    match action {
        Action::Add { pattern, created } => {
            let creation = match created {
                Created::Any => Creation::Any,
                Created::Exclusive => Creation::Exclusive,
                Created::Private => Creation::Private,
            };
            context.client.add_side_pattern((pattern, creation))
        }
        Action::Remove { pattern } => context.client.remove_side_pattern(pattern),
        Action::List => {
            let patterns = context.client.side_patterns(())?;
            context.show(&patterns, |out| {
                let rows = patterns.iter().map(|side| {
                    let source = if side.built_in { "built in" } else { "added" };
                    [side.pattern.clone(), side.created.word().to_owned(), source.to_owned()]
                });
                out.table(["PATTERN", "CREATED", "SOURCE"], rows);
            })
        }
    }
}
