//! A host's part of a shared store: the file that says where the rest is.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::catalog::Address;
use crate::content::{Bucket, Origin, Variables, read_settings_file};
use crate::error::{Error, ErrorKind, Result};

pub const HOST_FILE: &str = "host.json";

/// It holds credentials, so it has no `Debug`.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct HostSettings {
    /// The URL of the PostgreSQL database.
    pub catalog: String,
    /// The `AWS_*` variables for the object store.
    pub content_options: Variables,
    pub cache_mib: u64,
}

impl HostSettings {
    pub fn read(store: &Path) -> Result<Self> {
        // serde's message could quote a password.
        serde_json::from_slice(&read_settings_file(&store.join(HOST_FILE))?).map_err(|error| {
            let message = format!("{} is malformed at line {}", store.join(HOST_FILE).display(), error.line());
            Error::new(ErrorKind::Damaged, message).hint("it has the keys catalog, content_options and cache_mib")
        })
    }

    pub fn write(&self, store: &Path) -> Result<()> {
        let draft = store.join("host.json.new");
        let mut file = File::options().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
        file.write_all(&serde_json::to_vec_pretty(self).map_err(std::io::Error::other)?)?;
        file.sync_all()?;
        fs::rename(draft, store.join(HOST_FILE))?;
        Ok(File::open(store)?.sync_all()?)
    }

    pub fn address(&self) -> Result<Address> {
        Address::parse(&self.catalog)
            .map_err(|fault| Error::new(ErrorKind::Invalid, format!("cannot use the catalog's URL: {fault}")))
    }

    pub fn bucket(&self, url: &str) -> Result<Bucket> {
        self.bucket_from(url, Origin::Given)
    }

    /// For settings that were read from `store`. The bucket takes up new keys when they are written there.
    pub fn kept_bucket(&self, url: &str, store: &Path) -> Result<Bucket> {
        let store = std::path::absolute(store)?;
        let read =
            move || Ok(Self::read(&store).map_err(|error| std::io::Error::other(error.to_string()))?.content_options);
        self.bucket_from(url, Origin::Kept(Box::new(read)))
    }

    fn bucket_from(&self, url: &str, origin: Origin) -> Result<Bucket> {
        Bucket::open_from(url, &self.content_options, origin).map_err(|error| match error.kind() {
            std::io::ErrorKind::InvalidInput => Error::new(ErrorKind::Invalid, error.to_string()),
            _ => error.into(),
        })
    }
}
