//! Finding the store that a command is meant for, and the way to it.

use std::io;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::drive::Drive;
use super::mount_table::MountTable;
use super::remote::Connection;
use crate::error::{Error, ErrorKind, Result};
use crate::upkeep::OpenStore;

/// How long to wait for a store that another command, or a daemon that is starting or stopping, has open.
const PATIENCE: Duration = Duration::from_secs(60);
const RETRY: Duration = Duration::from_millis(20);

/// What the user said about which store is meant.
#[derive(Clone)]
pub enum Wanted {
    /// The drive that a path argument lies on.
    Drive(Drive),
    /// A store's folder, or a path on its drive.
    Named(PathBuf),
    TheMountedOne,
}

#[derive(Clone)]
pub enum Route {
    Daemon(Drive),
    InProcess { opened: OpenStore, store: PathBuf },
}

impl Route {
    pub fn store(&self) -> &Path {
        match self {
            Route::Daemon(drive) => &drive.address.store,
            Route::InProcess { store, .. } => store,
        }
    }
}

pub fn find(wanted: &Wanted) -> Result<Route> {
    match wanted {
        Wanted::Drive(drive) => Ok(Route::Daemon(drive.clone())),
        Wanted::Named(path) => by_name(path),
        Wanted::TheMountedOne => the_mounted_one(&MountTable::read()?).map(Route::Daemon),
    }
}

fn the_mounted_one(table: &MountTable) -> Result<Drive> {
    let mut drives: Vec<&Drive> = Vec::new();
    // Another user's drive is never a default: its daemon would be handed whatever the command sends.
    for drive in table.drives().filter(|drive| drive.is_ours_or_roots()) {
        if !drives.iter().any(|known| known.address == drive.address) {
            drives.push(drive);
        }
    }
    let hint = "name one with --store, or in DMSFS_STORE";
    match drives[..] {
        [drive] => Ok(drive.clone()),
        [] => Err(Error::new(ErrorKind::Invalid, "no store is mounted").hint(hint)),
        _ => {
            let places: Vec<String> = drives.iter().map(|drive| drive.mountpoint.display().to_string()).collect();
            Err(Error::new(ErrorKind::Invalid, format!("several stores are mounted: {}", places.join(", "))).hint(hint))
        }
    }
}

fn by_name(named: &Path) -> Result<Route> {
    // A dead mount point, or a store in a folder closed to this user, can still be matched by its spelling.
    let path = named.canonicalize().or_else(|_| std::path::absolute(named))?;
    let deadline = Instant::now() + PATIENCE;
    loop {
        let table = MountTable::read()?;
        if let Some(drive) = table.holding(&path).and_then(|mounted| mounted.drive.clone()) {
            return Ok(Route::Daemon(drive));
        }
        let drives: Vec<&Drive> =
            table.drives().filter(|drive| drive.address.store == path && drive.is_genuine()).collect();
        for drive in &drives {
            if Connection::open(drive)?.is_some() {
                return Ok(Route::Daemon((*drive).clone()));
            }
        }
        if let Err(error) = std::fs::read_dir(&path) {
            return Err(drives.first().map_or_else(|| unreachable_store(named, &error), |drive| drive.daemon_gone()));
        }
        match open_store(&path) {
            Err(error) if error.kind == ErrorKind::Busy && Instant::now() < deadline => std::thread::sleep(RETRY),
            opened => return Ok(Route::InProcess { opened: opened?, store: path }),
        }
    }
}

/// A folder that is no store is a failure, and not wrong usage.
pub fn open_store(path: &Path) -> Result<OpenStore> {
    OpenStore::open(path).map_err(|error| match error.kind {
        ErrorKind::Invalid => Error { kind: ErrorKind::Io, ..error },
        _ => error,
    })
}

fn unreachable_store(store: &Path, error: &io::Error) -> Error {
    let store = store.display();
    match error.kind() {
        io::ErrorKind::PermissionDenied => {
            Error::new(ErrorKind::Denied, format!("{store} is not mounted, and its files are closed to you"))
                .hint("ask its owner to mount it")
        }
        io::ErrorKind::NotFound => Error::new(ErrorKind::Io, format!("there is no store at {store}"))
            .hint(format!("to make one: dmsfs init {store}")),
        _ => Error::new(ErrorKind::Io, format!("{store} is not a store: {error}")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn choice(drives: &[(u32, u32)]) -> Result<Drive> {
        let line = |(n, (token, owner)): (usize, &(u32, u32))| {
            format!("{} 1 0:9 / /mnt/{n} rw - fuse.dmsfs /srv/store#{token} rw,user_id={owner}\n", n + 2)
        };
        the_mounted_one(&MountTable::parse(drives.iter().enumerate().map(line).collect::<String>().as_bytes()))
    }

    #[test]
    fn a_bind_mount_is_not_a_second_store() {
        assert_eq!(choice(&[(1, 0), (1, 0)]).unwrap().mountpoint, Path::new("/mnt/0"));
        assert_eq!(choice(&[(1, 0), (2, 0)]).unwrap_err().message, "several stores are mounted: /mnt/0, /mnt/1");
    }

    #[test]
    fn another_users_drive_is_never_the_default() {
        assert_eq!(choice(&[(1, 3_000_000)]).unwrap_err().message, "no store is mounted");
        assert_eq!(choice(&[(1, 3_000_000), (2, 0)]).unwrap().owner, 0);
    }
}
