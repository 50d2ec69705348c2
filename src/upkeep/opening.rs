//! Making, opening and closing a store.

use std::fs::{self, File};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::connecting::open_shared_halves;
use super::following::{Follower, start_following, stop_following};
use super::housekeeping::{Housekeeper, come_to_rest, start_housekeeping};
use super::recovery::recover;
use crate::catalog::{self, Catalog, NodeId};
use crate::content::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, Drafts, Files, InPlace};
use crate::policy::{Door, MakeStore, Owner, WholeStore};
use crate::store::{CONTENT_FOLDER, HOST_FILE, Store, at, claim_folder, expect_store, lay_out, lock, resolve_jobs};

/// A store with the threads that work for it.
#[derive(Clone)]
pub struct OpenStore {
    pub dms: Arc<Dms>,
    housekeeper: Arc<Housekeeper>,
    follower: Arc<Follower>,
}

/// Makes a store in a folder that is empty or does not exist yet.
pub fn create_store(path: &Path) -> Result<()> {
    claim_folder(path)?;
    Content::create(&path.join(CONTENT_FOLDER))?;
    Catalog::create(path)?;
    lay_out_new(path)
}

/// Gives a store whose catalog is new its first folders.
pub fn lay_out_new(path: &Path) -> Result<()> {
    let store = OpenStore::open(path)?;
    let laid_out = store.dms.write(&store.dms.itself(), |tx| lay_out(tx, tx.authorize(MakeStore, &WholeStore)?));
    laid_out.and(store.close())
}

impl OpenStore {
    pub fn open(path: &Path) -> Result<Self> {
        expect_store(path)?;
        let path = path.canonicalize().map_err(|error| at(path, "cannot open the store", error))?;
        let lock = lock(&path)?;
        Self::open_locked(path, lock)
    }

    /// This is the one place that chooses between the back ends.
    pub(super) fn open_locked(path: PathBuf, lock: File) -> Result<Self> {
        let cannot = |error| at(&path, "cannot open the store", error);
        let is_shared = path.join(HOST_FILE).try_exists().map_err(cannot)?;
        let owner = fs::metadata(&path).map(|folder| Owner { uid: folder.uid(), gid: folder.gid() }).map_err(cannot)?;
        let (halves, files) = if is_shared {
            (open_shared_halves(&path)?, Files::new(Drafts::default()))
        } else {
            let catalog = Catalog::open(&path).map_err(unopened)?;
            ((catalog, Content::open(&path.join(CONTENT_FOLDER)).map_err(cannot)?), Files::new(InPlace))
        };
        let (housekeeper, follower) = Default::default();
        let store = Self { dms: Arc::new(Store::new(path, lock, owner, halves, files)), housekeeper, follower };
        if is_shared {
            start_following(&store.dms, &store.follower)?;
        } else {
            recover(&store.dms);
        }
        let resolved = resolve_jobs(&store.dms, Door::Command);
        resolved.unwrap_or_else(|error| log::warn!("cannot finish a long command of an earlier run yet: {error}"));
        Ok(store)
    }

    /// Fails if the catalog is so damaged that a drive would not even have a top folder.
    pub fn expect_usable(&self) -> Result<()> {
        self.dms.read(&self.dms.itself(), |tx| Ok(tx.node(NodeId::ROOT).map(drop)?))
    }

    /// Keeps house until the store is closed.
    pub fn start_housekeeping(&self) -> Result<()> {
        start_housekeeping(&self.dms, &self.housekeeper)
    }

    /// Brings everything to rest on the disk. The lock goes when the store is dropped.
    pub fn close(&self) -> Result<()> {
        self.housekeeper.stop();
        come_to_rest(&self.dms).and(stop_following(&self.dms, &self.follower))
    }
}

fn unopened(error: catalog::Error) -> Error {
    match Error::from(error) {
        error if error.kind == ErrorKind::Damaged => {
            error.hint("a catalog that does not open cannot be mended: use a backup")
        }
        error => error,
    }
}
