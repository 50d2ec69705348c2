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

/// The store's folder and its drive, dead or alive, from the mount table alone. `named` is absolute.
fn look_up(named: &Path, table: &MountTable) -> (PathBuf, Option<Drive>) {
    let serves_it = |drive: &&Drive| drive.address.store == named && drive.is_genuine();
    let holding = table.holding(named).and_then(|mounted| mounted.drive.as_ref());
    // Only the newest daemon can be alive, and its first mount is the one that it made.
    let newest = || table.drives().filter(serves_it).last();
    let first = || newest().and_then(|newest| table.drives().find(|drive| drive.address == newest.address));
    place_of(holding.or_else(first), named)
}

fn place_of(drive: Option<&Drive>, otherwise: &Path) -> (PathBuf, Option<Drive>) {
    (drive.map_or(otherwise, |drive| &drive.address.store).to_owned(), drive.cloned())
}

/// As [`place`], but by the spelling alone, so that a frozen drive cannot hold it up.
pub fn presumed_place(wanted: &Wanted) -> Result<(PathBuf, Option<Drive>)> {
    let table = MountTable::read()?;
    Ok(match wanted {
        Wanted::Drive(drive) => place_of(Some(drive), Path::new("")),
        Wanted::Named(named) => look_up(&std::path::absolute(named)?, &table),
        Wanted::TheMountedOne => place_of(Some(&the_mounted_one(&table)?), Path::new("")),
    })
}

/// The store's folder and its drive, without opening the one or calling the other.
pub fn place(wanted: &Wanted) -> Result<(PathBuf, Option<Drive>)> {
    let Wanted::Named(named) = wanted else { return presumed_place(wanted) };
    let path = resolved(named)?;
    match look_up(&path, &MountTable::read()?) {
        (_, None) if let Err(error) = std::fs::read_dir(&path) => Err(unreachable_store(named, &error)),
        found => Ok(found),
    }
}

/// A dead mount point, or a store in a folder closed to this user, can still be matched by its spelling.
fn resolved(named: &Path) -> io::Result<PathBuf> {
    named.canonicalize().or_else(|_| std::path::absolute(named))
}

fn by_name(named: &Path) -> Result<Route> {
    let path = resolved(named)?;
    let deadline = Instant::now() + PATIENCE;
    loop {
        let table = MountTable::read()?;
        if let Some(drive) = table.holding(&path).and_then(|mounted| mounted.drive.clone()) {
            return Ok(Route::Daemon(drive));
        }
        let drives: Vec<&Drive> =
            table.drives().filter(|drive| drive.address.store == path && drive.is_genuine()).collect();
        // Whether a drive that is closed to us is dead, only the store's lock tells.
        let mut refusal = None;
        for drive in &drives {
            match Connection::open(drive) {
                Ok(Some(_)) => return Ok(Route::Daemon((*drive).clone())),
                outcome => refusal = refusal.or(outcome.err()),
            }
        }
        if let Err(error) = std::fs::read_dir(&path) {
            let gone = || drives.first().map(|drive| drive.daemon_gone());
            return Err(refusal.or_else(gone).unwrap_or_else(|| unreachable_store(named, &error)));
        }
        match open_store(&path) {
            Err(error)
                if error.kind == ErrorKind::Busy
                    && let Some(refusal) = refusal =>
            {
                return Err(refusal);
            }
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
