//! `dmsfs trash`.

use std::path::PathBuf;

use clap::{Args, Subcommand};

use crate::cli::{Context, units};
use crate::error::Result;
use crate::ops::trash::{RestoreTrashed, TrashKey};
use crate::policy::NodeId;

#[derive(Subcommand)]
pub enum Command {
    /// List the deleted objects that you may see
    List,
    /// Bring an object back to its folder, and that folder too if it was deleted
    Restore {
        #[command(flatten)]
        which: Which,
        /// Move it here instead; needs Admin
        #[arg(long, value_name = "PATH")]
        to: Option<PathBuf>,
        /// Bring back what a folder held too
        #[arg(short, long)]
        recursive: bool,
    },
    /// Remove objects for good, with their versions, their links and all that a folder held; needs Admin
    Purge(Which),
}

#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Which {
    /// Where it stood. If several did, restore takes the last one, and purge takes all
    path: Option<PathBuf>,
    /// The id that `dmsfs trash list` shows
    #[arg(long)]
    id: Option<i64>,
}

impl Which {
    fn key(self, context: &Context) -> Result<TrashKey> {
        match self.id {
            Some(id) => Ok(TrashKey::Id(NodeId(id))),
            None => context.locate(&self.path.unwrap_or_default()).map(TrashKey::Path),
        }
    }
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::List => {
            let items = context.client.list_trash(())?;
            let rows = items.iter().map(|it| {
                [it.id.0.to_string(), units::time(it.deleted), it.by.clone(), it.kind.clone(), it.path.to_string()]
            });
            context.show(&items, |out| out.table(["ID", "DELETED", "BY", "KIND", "PATH"], rows))
        }
        Command::Restore { which, to, recursive } => {
            let (key, to) = (which.key(context)?, to.map(|to| context.locate(&to)).transpose()?);
            let done = context.client.restore_trashed(RestoreTrashed { key, to, recursive })?;
            context.show(&done, |out| {
                out.line(format!("Restored {}: {}", done.path, units::count(done.objects, "object")));
                if done.left > 0 {
                    out.hint(format!("the trash still holds {} from it", units::count(done.left, "object")));
                    if !recursive {
                        out.hint(format!("dmsfs trash restore --recursive {}", done.path.as_argument()));
                    }
                }
            })
        }
        Command::Purge(which) => {
            let purged = context.client.purge_trashed(which.key(context)?)?;
            let data = serde_json::json!({ "objects": purged });
            context.show(&data, |out| out.line(format!("Purged {}", units::count(purged, "object"))))
        }
    }
}
