//! A store's folder: claiming it, locking it, keeping it private, and saying what it lacks.

use std::fs::{self, File, Permissions, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::Path;

use super::host_settings::HOST_FILE;
use crate::catalog::DATABASE_FILE;
use crate::error::{Error, ErrorKind, Result};

pub const CONTENT_FOLDER: &str = "content";
pub const LOCK_FILE: &str = "lock";

/// Whether the modes let others than its owner into the store's folder, and read something there.
pub fn lies_open(store: &Path) -> io::Result<bool> {
    let admits = fs::metadata(store)?.mode() & 0o011 != 0;
    let mut entries = fs::read_dir(store)?.filter_map(|entry| entry.ok()?.metadata().ok());
    Ok(admits && entries.any(|entry| entry.mode() & 0o044 != 0))
}

pub fn close_to_others(store: &Path) -> io::Result<()> {
    fs::set_permissions(store, Permissions::from_mode(0o700))
}

/// Makes sure that the folder has the parts without which no store opens.
pub fn expect_store(path: &Path) -> Result<()> {
    let has = |name| path.join(name).try_exists().map_err(|error| at(path, "cannot open the store", error));
    let lacks = |part| Error::new(ErrorKind::Io, format!("the store {} has no {part}", path.display()));
    match (has(HOST_FILE)?, has(DATABASE_FILE)?, has(CONTENT_FOLDER)?) {
        (true, ..) | (_, true, true) => Ok(()),
        (_, true, false) => Err(lacks("content folder").hint("copy it back from a backup, and run dmsfs check")),
        (_, false, true) => Err(lacks(DATABASE_FILE).hint("it is damaged, or an unfinished backup: use a backup")),
        (_, false, false) => Err(Error::new(ErrorKind::Invalid, format!("{} is not a store", path.display()))
            .hint("dmsfs init STORE makes one, and dmsfs join STORE joins a shared one")),
    }
}

/// Makes sure of an empty folder that is closed to other users.
pub fn claim_folder(path: &Path) -> Result<()> {
    let cannot = |error| at(path, "cannot make a store in", error);
    fs::create_dir_all(path).map_err(cannot)?;
    if fs::read_dir(path).map_err(cannot)?.next().is_some() {
        let is_store = [DATABASE_FILE, HOST_FILE].iter().any(|name| path.join(name).exists());
        let state = if is_store { "a store already" } else { "not empty" };
        let error = Error::new(ErrorKind::Exists, format!("{} is {state}", path.display()));
        return Err(error.hint("name a new or empty folder"));
    }
    close_to_others(path).map_err(cannot)
}

pub fn lock(store: &Path) -> Result<File> {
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

pub fn at(path: &Path, failure: &str, error: io::Error) -> Error {
    let message = format!("{failure} {}: {error}", path.display());
    match error.kind() {
        io::ErrorKind::PermissionDenied => Error::new(ErrorKind::Denied, message),
        io::ErrorKind::ReadOnlyFilesystem => Error::new(ErrorKind::Io, message)
            .hint("even reading a store writes its audit log: copy it to a writable disk with cp -a"),
        _ => Error { message, ..error.into() },
    }
}
