//! Making, opening and closing a store.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use super::audit::Denials;
use super::desktop_trash::Desktops;
use super::files::{Drafts, OpenFiles};
use super::hosts::{self, Follower, HOST_FILE};
use super::saving::new_files::NewFiles;
use super::saving::vacancies::Vacancies;
use super::saving::{Asides, Uses};
use super::shortcuts::Shortcuts;
use super::store_folder::{CONTENT_FOLDER, LOCK_FILE, at, claim_folder, expect_store, lock};
use super::upkeep::Housekeeper;
use super::{Error, ErrorKind, Observer, Result};
use crate::acl::{Activity, ActivitySet, Entry, Grant, HolderId, HolderKind, Reach};
use crate::catalog::{self, Actor, Body, Catalog, Node, NodeId, Stamp};
use crate::content::Content;

/// An open store. One process at a time has it.
pub struct Dms {
    pub(super) path: PathBuf,
    /// The uid and gid of the store's folder.
    pub(super) owner: (u32, u32),
    pub(super) catalog: Catalog,
    pub(super) content: Content,
    pub(super) open_files: OpenFiles,
    pub(super) asides: Asides,
    pub(super) vacancies: Vacancies,
    pub(super) new_files: NewFiles,
    pub(super) uses: Uses,
    pub(super) shortcuts: Shortcuts,
    pub(super) drafts: Drafts,
    pub(super) follower: Follower,
    pub(super) observer: OnceLock<Box<dyn Observer>>,
    pub(super) housekeeper: Housekeeper,
    pub(super) denials: Denials,
    pub(super) desktops: Desktops,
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
        expect_store(path)?;
        let path = path.canonicalize().map_err(|error| at(path, "cannot open the store", error))?;
        let lock = lock(&path)?;
        Self::open_locked(path, lock)
    }

    pub(super) fn open_locked(path: PathBuf, lock: File) -> Result<Arc<Self>> {
        let cannot = |error| at(&path, "cannot open the store", error);
        let is_shared = path.join(HOST_FILE).try_exists().map_err(cannot)?;
        let folder = fs::metadata(&path).map_err(cannot)?;
        let (catalog, content) = match is_shared {
            true => hosts::open(&path)?,
            false => {
                (Catalog::open(&path).map_err(unopened)?, Content::open(&path.join(CONTENT_FOLDER)).map_err(cannot)?)
            }
        };
        let dms = Arc::new(Self {
            owner: (folder.uid(), folder.gid()),
            catalog,
            content,
            drafts: Drafts::default(),
            follower: Follower::default(),
            open_files: OpenFiles::default(),
            asides: Asides::default(),
            vacancies: Vacancies::default(),
            new_files: NewFiles::default(),
            uses: Uses::default(),
            shortcuts: Shortcuts::default(),
            observer: OnceLock::new(),
            housekeeper: Housekeeper::default(),
            denials: Denials::default(),
            desktops: Desktops::default(),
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

    /// Fails if the catalog is so damaged that a drive would not even have a top folder.
    pub fn expect_usable(&self) -> Result<()> {
        self.read(&self.itself(), |tx| Ok(tx.node(NodeId::ROOT).map(drop)?))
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

fn unopened(error: catalog::Error) -> Error {
    match Error::from(error) {
        error if error.kind == ErrorKind::Damaged => {
            error.hint("a catalog that does not open cannot be mended: use a backup")
        }
        error => error,
    }
}
