//! Making, opening and closing a store.

use std::fs::{self, File, Permissions, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::audit::Denials;
use super::files::{Drafts, OpenFiles};
use super::hosts::{self, Follower, HOST_FILE};
use super::saving::HalfSaves;
use super::upkeep::Housekeeper;
use super::{Error, ErrorKind, Observer, Result};
use crate::acl::{Activity, ActivitySet, Entry, Grant, HolderId, HolderKind, Reach};
use crate::catalog::{Actor, Body, Catalog, DATABASE_FILE, Node, NodeId, Stamp};
use crate::content::Content;

pub(super) const CONTENT_FOLDER: &str = "content";
const LOCK_FILE: &str = "lock";

/// An open store. One process at a time has it.
pub struct Dms {
    pub(super) path: PathBuf,
    /// The uid and gid of the store's folder.
    pub(super) owner: (u32, u32),
    pub(super) catalog: Catalog,
    pub(super) content: Content,
    pub(super) open_files: OpenFiles,
    pub(super) half_saves: HalfSaves,
    pub(super) drafts: Drafts,
    pub(super) follower: Follower,
    pub(super) observer: OnceLock<Box<dyn Observer>>,
    pub(super) housekeeper: Housekeeper,
    pub(super) denials: Denials,
    _lock: File,
}

impl Dms {
    /// Makes a store in a folder that is empty or does not exist yet.
    pub fn create(path: &Path) -> Result<()> {
        claim_folder(path)?;
        Content::create(&path.join(CONTENT_FOLDER))?;
        Catalog::create(path)?;
        let dms = Self::open(path)?;
        dms.lay_out()?;
        dms.close()
    }

    pub fn open(path: &Path) -> Result<Arc<Self>> {
        let cannot = |error| at(path, "cannot open the store", error);
        let has = |name| path.join(name).try_exists().map_err(cannot);
        if !has(HOST_FILE)? && !has(DATABASE_FILE)? {
            let error = Error::new(ErrorKind::Invalid, format!("{} is not a store", path.display()));
            return Err(error.hint("dmsfs init STORE makes one, and dmsfs join STORE joins a shared one"));
        }
        let path = path.canonicalize().map_err(cannot)?;
        let lock = lock(&path)?;
        Self::open_locked(path, lock)
    }

    pub(super) fn open_locked(path: PathBuf, lock: File) -> Result<Arc<Self>> {
        let cannot = |error| at(&path, "cannot open the store", error);
        let is_shared = path.join(HOST_FILE).try_exists().map_err(cannot)?;
        let folder = fs::metadata(&path).map_err(cannot)?;
        let (catalog, content) = match is_shared {
            true => hosts::open(&path)?,
            false => (Catalog::open(&path)?, Content::open(&path.join(CONTENT_FOLDER)).map_err(cannot)?),
        };
        let dms = Arc::new(Self {
            owner: (folder.uid(), folder.gid()),
            catalog,
            content,
            drafts: Drafts::default(),
            follower: Follower::default(),
            open_files: OpenFiles::default(),
            half_saves: HalfSaves::default(),
            observer: OnceLock::new(),
            housekeeper: Housekeeper::default(),
            denials: Denials::default(),
            _lock: lock,
            path,
        });
        if is_shared {
            dms.start_following()?
        } else {
            dms.recover()
        }
        Ok(dms)
    }

    pub fn is_shared(&self) -> bool {
        self.content.is_remote()
    }

    /// A file on the content's disk that holds nothing, to try what the kernel can do with files there.
    pub fn sample_file(&self) -> io::Result<File> {
        File::open(self.path.join(LOCK_FILE))
    }

    /// Brings everything to rest on the disk. The lock goes when the store is dropped.
    pub fn close(&self) -> Result<()> {
        self.housekeeper.stop();
        self.come_to_rest().and(self.stop_following())
    }

    pub(super) fn lay_out(&self) -> Result<()> {
        let everyone = |activities: ActivitySet, reach| Entry {
            reach,
            ..Entry::standing(HolderId::EVERYONE, HolderKind::Role, Grant::Activities(activities))
        };
        let passage = everyone(Activity::READ.into(), Reach::Here);
        let open = everyone(ActivitySet::from(Activity::READ_FILE) | Activity::CREATE_DOC, Reach::Subtree);
        self.change(&self.itself(), |tx| {
            let writer = tx.edit(&tx.require_administrator("make a store")?)?;
            let made = Stamp { by: Actor::from_uid(self.owner.0), at: tx.now };
            // The first id that a store gives out is the one that /personal is known by.
            let (personal, public) = (NodeId(writer.new_id()?), NodeId(writer.new_id()?));
            for (id, parent, name, entry) in [
                (NodeId::ROOT, NodeId::NOWHERE, "", passage),
                (personal, NodeId::ROOT, "personal", passage),
                (public, NodeId::ROOT, "public", open),
            ] {
                let mut folder = Node::new(id, parent, name.into(), Body::Folder, made);
                (folder.uid, folder.gid) = self.owner;
                folder.acl.set(entry);
                writer.insert(folder)?;
            }
            Ok(())
        })
    }
}

/// Makes sure of an empty folder that is closed to other users.
pub(super) fn claim_folder(path: &Path) -> Result<()> {
    let cannot = |error| at(path, "cannot make a store in", error);
    fs::create_dir_all(path).map_err(cannot)?;
    if fs::read_dir(path).map_err(cannot)?.next().is_some() {
        let is_store = [DATABASE_FILE, HOST_FILE].iter().any(|name| path.join(name).exists());
        let state = if is_store { "a store already" } else { "not empty" };
        let error = Error::new(ErrorKind::Exists, format!("{} is {state}", path.display()));
        return Err(error.hint("name a new or empty folder"));
    }
    fs::set_permissions(path, Permissions::from_mode(0o700)).map_err(cannot)
}

pub(super) fn lock(store: &Path) -> Result<File> {
    let file =
        File::options().read(true).write(true).create(true).truncate(false).mode(0o600).open(store.join(LOCK_FILE));
    let file = file.map_err(|error| at(store, "cannot lock the store", error))?;
    match file.try_lock() {
        Ok(()) => Ok(file),
        Err(TryLockError::WouldBlock) => {
            Err(Error::new(ErrorKind::Busy, format!("the store {} is in use by another process", store.display())))
        }
        Err(TryLockError::Error(error)) => Err(at(store, "cannot lock the store", error)),
    }
}

fn at(path: &Path, failure: &str, error: io::Error) -> Error {
    let message = format!("{failure} {}: {error}", path.display());
    match error.kind() {
        io::ErrorKind::PermissionDenied => Error::new(ErrorKind::Denied, message),
        _ => Error { message, ..error.into() },
    }
}
