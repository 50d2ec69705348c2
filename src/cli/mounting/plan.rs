//! A mount that is about to be made.

use std::path::{Path, PathBuf};

use super::options::MountOptions;
use crate::cli::local_file::cannot;
use crate::cli::locate;
use crate::error::{Error, ErrorKind, Result};

/// What to mount, where and how. Both paths are absolute and free of symlinks.
pub struct Plan {
    pub store: PathBuf,
    pub mountpoint: PathBuf,
    pub options: MountOptions,
}

impl Plan {
    pub fn new(store: &Path, mountpoint: &Path, options: MountOptions) -> Result<Plan> {
        let store = store.canonicalize().map_err(cannot("find the store", store)).map_err(|error| {
            Error::new(ErrorKind::Io, error.message)
                .hint(format!("check the path; `dmsfs init {}` makes a new store", store.display()))
        })?;
        Ok(Plan { store, mountpoint: locate::mountpoint(mountpoint)?, options })
    }
}
