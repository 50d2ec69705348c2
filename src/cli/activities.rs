//! Commands for a store's own activities.

use clap::{Subcommand, ValueEnum};

use super::Context;
use crate::acl::Scope;
use crate::error::Result;
use crate::ops::settings::{ActivityText, ListedActivity, RemoveActivity};

#[derive(Subcommand)]
pub enum Command {
    /// List, add and remove activities
    #[command(subcommand)]
    Activity(Verb),
}

#[derive(Subcommand)]
pub enum Verb {
    /// Add an activity (for store administrators)
    Add {
        name: String,
        /// The activities that its holders have too
        #[arg(long, value_name = "A,...", value_delimiter = ',')]
        includes: Vec<String>,
        /// The activities whose holders have it too
        #[arg(long, value_name = "A,...", value_delimiter = ',')]
        included_in: Vec<String>,
        /// The one kind of object on which it is held [default: both]
        #[arg(long)]
        on: Option<Kind>,
        /// A metadata key, such as user.status, that only its holders may set or remove
        #[arg(long, value_name = "XATTR")]
        guards: Option<String>,
    },
    /// Remove an activity that no entry and no other activity names (for store administrators)
    Remove { name: String },
    /// List the activities, with all that each includes
    List,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum Kind {
    Document,
    Folder,
}

pub fn run(Command::Activity(verb): Command, context: &Context) -> Result<()> {
    match verb {
        Verb::Add { name, includes, included_in, on, guards } => {
            let on = on.map(|kind| match kind {
                Kind::Document => Scope::Document,
                Kind::Folder => Scope::Folder,
            });
            context.client.add_activity(ActivityText { name, includes, included_in, on, guards })
        }
        Verb::Remove { name } => context.client.remove_activity(RemoveActivity { name }),
        Verb::List => {
            let activities = context.client.list_activities(())?;
            context.show(&activities, |out| {
                out.table(["ACTIVITY", "ON", "GUARDS", "INCLUDES"], activities.iter().map(row))
            })
        }
    }
}

fn row(ListedActivity { activity, .. }: &ListedActivity) -> [String; 4] {
    let on = match activity.on {
        Some(Scope::Document) => "documents",
        Some(Scope::Folder) => "folders",
        None => "both",
    };
    let guards = activity.guards.as_deref().unwrap_or("-");
    [activity.name.clone(), on.to_owned(), guards.to_owned(), activity.includes.join(",")]
}
