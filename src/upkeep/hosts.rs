//! A store that several hosts share: making one, joining it, and moving a local store into that form.

use std::fs::{self, DirBuilder};
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;

use jiff::Timestamp;

use super::connecting::{CONTENT_URL, connect};
use super::opening::{OpenStore, lay_out_new};
use crate::catalog::{self, Actor, CATALOG_FILES, Catalog, Inventory, NodeId, Server, Stamp};
use crate::content::Bucket;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{CONTENT_FOLDER, HostSettings, claim_folder};

const OLD_FOLDER: &str = "before-migration";

/// Makes a shared store in an empty database and an empty place in an object store.
pub fn create_shared(path: &Path, settings: &HostSettings, content: &str) -> Result<()> {
    claim(&settings.bucket(content)?)?;
    claim_folder(path)?;
    let made = with_new_catalog(settings, content, |_| {
        settings.write(path)?;
        lay_out_new(path)
    });
    // All that the folder holds was put there just now.
    made.inspect_err(|_| drop(fs::remove_dir_all(path)))
}

/// Makes this host's folder for a shared store that exists.
pub fn join_shared(path: &Path, settings: &HostSettings) -> Result<()> {
    let bucket = settings.bucket(&connect(settings)?.1)?;
    bucket.probe()?;
    bucket.require_claimed()?;
    claim_folder(path)?;
    settings.write(path)
}

/// Copies a local store, which must not be mounted, and makes its folder the first host's. Returns where the old
/// files are kept.
pub fn migrate(path: &Path, settings: &HostSettings, content: &str) -> Result<std::path::PathBuf> {
    let opened = OpenStore::open(path)?;
    opened.close()?;
    let local = &opened.dms;
    if local.content.is_remote() {
        return Err(Error::new(ErrorKind::Exists, format!("{} is shared already", path.display())));
    }
    let bucket = settings.bucket(content)?;
    claim(&bucket)?;
    let mut sent = Vec::new();
    let copied = with_new_catalog(settings, content, |shared| {
        local.snapshot(&local.itself(), |tx| {
            let mut after = (NodeId::NOWHERE, 0);
            while let page = catalog::inventory(tx, Inventory::All, after, 2048)?
                && let Some((node, version)) = page.last()
            {
                let first = sent.len();
                sent.extend(page.iter().map(|(_, version)| version.blob));
                local.content.export(&sent[first..], &bucket)?;
                after = (*node, version.number);
            }
            Ok(catalog::copy_into(tx, shared)?)
        })?;
        // From here on the folder stands for the shared store.
        settings.write(path)
    });
    copied.inspect_err(|_| drop(sent.iter().try_for_each(|blob| bucket.delete(*blob))))?;
    let old = local.path.join(OLD_FOLDER);
    DirBuilder::new().mode(0o700).create(&old)?;
    for name in CATALOG_FILES.into_iter().chain([CONTENT_FOLDER]) {
        fs::rename(path.join(name), old.join(name))?;
    }
    Ok(old)
}

/// Makes the tables, and removes them again unless `fill` succeeds.
fn with_new_catalog(settings: &HostSettings, content: &str, fill: impl FnOnce(&Catalog) -> Result<()>) -> Result<()> {
    Server::create(&settings.address()?)?;
    let attempt = || {
        let catalog = Catalog::open_shared(settings.address()?)?;
        let transaction = catalog.write()?;
        catalog::put_setting(&transaction, CONTENT_URL, content)?;
        transaction.commit(Stamp { by: Actor::from_uid(0), at: Timestamp::now() })?;
        drop(transaction);
        fill(&catalog)
    };
    attempt().inspect_err(|_| drop(settings.address().map(|address| Server::destroy(&address))))
}

/// Two stores in one place would take each other's content for rubbish.
fn claim(bucket: &Bucket) -> Result<()> {
    if bucket.probe()? {
        let error = Error::new(ErrorKind::Exists, "the place for the content is not empty");
        return Err(error.hint("name an empty bucket or folder, or a new prefix in it"));
    }
    Ok(bucket.claim()?)
}
