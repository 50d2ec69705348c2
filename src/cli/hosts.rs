//! The options and commands for a store that several hosts share.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::{Args, Subcommand};

use super::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::store::HostSettings;
use crate::upkeep::{join_shared, migrate};

const CREDENTIALS: &str = "\
The AWS_* variables (AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION, AWS_ENDPOINT, ...) and the catalog's URL are
kept in STORE/host.json, which only its owner can read. Other users can see a command line, so give a URL with a
password in DMSFS_CATALOG.";

#[derive(Subcommand)]
pub enum Command {
    /// Add this host to a store that several hosts share
    #[command(after_help = CREDENTIALS)]
    Join {
        /// A new or empty folder, for this host's settings and cache
        store: PathBuf,
        #[command(flatten)]
        host: Host,
    },
    /// Move a local store, which must not be mounted, to PostgreSQL and an object store
    #[command(after_help = CREDENTIALS)]
    Migrate {
        store: PathBuf,
        /// An empty place for the content: s3://BUCKET/PREFIX or file:///FOLDER
        #[arg(long, value_name = "URL")]
        content: String,
        #[command(flatten)]
        host: Host,
    },
}

#[derive(Args)]
pub struct Host {
    /// The database of a shared store: postgres://USER:PASSWORD@HOST/DATABASE [default: $DMSFS_CATALOG]
    #[arg(long, value_name = "URL")]
    catalog: Option<String>,
    /// How much content this host keeps on its own disk [default: 10240]
    #[arg(long, value_name = "MIB")]
    cache_size: Option<u64>,
}

impl Host {
    pub fn is_given(&self) -> bool {
        self.catalog.is_some() || self.cache_size.is_some()
    }

    pub fn settings(self, context: &Context) -> Result<HostSettings> {
        let missing = || {
            Error::new(ErrorKind::Invalid, "a shared store needs the URL of its database")
                .hint("give --catalog URL, or set DMSFS_CATALOG")
        };
        Ok(HostSettings {
            catalog: self.catalog.or_else(|| std::env::var("DMSFS_CATALOG").ok()).ok_or_else(missing)?,
            content_options: content_options(context)?,
            cache_mib: self.cache_size.unwrap_or(10_240),
        })
    }
}

fn content_options(context: &Context) -> Result<BTreeMap<String, String>> {
    let all = std::env::vars_os().filter_map(|(key, value)| key.into_string().ok().zip(value.into_string().ok()));
    let mut options: BTreeMap<_, _> = all.filter(|(key, _)| key.starts_with("AWS_")).collect();
    for (key, value) in options.iter_mut().filter(|(_, value)| !value.is_empty()) {
        // The daemon runs in another folder.
        if key.ends_with("_FILE") || key == "AWS_CA_BUNDLE" {
            *value = std::path::absolute(&value)?.to_string_lossy().into_owned();
        } else if key == "AWS_SESSION_TOKEN" {
            context.out.warn("AWS_SESSION_TOKEN will expire, and the drive then cannot reach its content");
            context.out.hint("renew the keys in host.json before then, or use AWS_SHARED_CREDENTIALS_FILE");
        }
    }
    Ok(options)
}

pub fn run(command: Command, context: &Context) -> Result<()> {
    match command {
        Command::Join { store, host } => join_shared(&store, &host.settings(context)?),
        Command::Migrate { store, content, host } => {
            let old = migrate(&store, &host.settings(context)?, &content)?;
            context.show(&serde_json::json!({ "old_files": old.to_string_lossy() }), |out| {
                out.line(format!("The store is shared. When dmsfs check finds no damage, delete {}", old.display()));
            })
        }
    }
}
