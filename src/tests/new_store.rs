//! A store in a temporary folder.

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
        Self { open: OpenStore::open(folder.path()).unwrap(), folder }
    }

    pub fn dms(&self) -> &Dms {
        &self.open.dms
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}
