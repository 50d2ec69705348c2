//! A store in a temporary folder.

use std::fs;
use std::path::Path;

use tempfile::TempDir;

use crate::files::Dms;
use crate::upkeep::{OpenStore, create_store};

pub struct NewStore {
    open: OpenStore,
    folder: TempDir,
}

impl NewStore {
    pub fn make() -> Self {
        let folder = tempfile::tempdir().unwrap();
        create_store(folder.path()).unwrap();
        Self::open(folder)
    }

    pub fn dms(&self) -> &Dms {
        &self.open.dms
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Opens a copy of the store's files as they are now, which is what a kill at this moment would leave.
    pub fn as_if_killed(&self) -> Self {
        let folder = tempfile::tempdir().unwrap();
        for entry in walkdir::WalkDir::new(self.path()) {
            let entry = entry.unwrap();
            let copy = folder.path().join(entry.path().strip_prefix(self.path()).unwrap());
            if entry.file_type().is_dir() {
                fs::create_dir_all(&copy).unwrap();
                fs::set_permissions(&copy, fs::metadata(entry.path()).unwrap().permissions()).unwrap();
            } else {
                fs::copy(entry.path(), copy).unwrap();
            }
        }
        Self::open(folder)
    }

    /// Closes the store, lets `meanwhile` at its folder, and opens it again.
    pub fn reopened(self, meanwhile: impl FnOnce(&Path)) -> Self {
        let Self { open, folder } = self;
        open.close().unwrap();
        drop(open);
        meanwhile(folder.path());
        Self::open(folder)
    }

    fn open(folder: TempDir) -> Self {
        Self { open: OpenStore::open(folder.path()).unwrap(), folder }
    }
}
