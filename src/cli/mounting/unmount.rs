//! Taking a drive out of the mount table, and waiting for its daemon.

use std::os::fd::OwnedFd;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::{Errno, retry_on_intr};
use rustix::mount::UnmountFlags;
use rustix::process::{PidfdFlags, Signal, geteuid, pidfd_open, pidfd_send_signal};

use crate::cli::local_file::cannot;
use crate::cli::{Context, locate};
use crate::control::{Address, Drive, MountTable};
use crate::error::{Error, ErrorKind, Result};

/// A daemon that outlives its mount by this many seconds is held by a copy of the mount in another namespace.
const OWN_ACCORD: i64 = 2;
/// Seconds for the daemon to close the store.
const CLOSING: i64 = 300;
const RETRIES: usize = 40;
const RETRY: Duration = Duration::from_millis(50);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Manner {
    IfIdle,
    /// Even if it is in use. Open files work for as long as the daemon runs.
    Lazy,
    /// The drive is dead, so nobody may go on waiting for it.
    Forced,
}

impl Manner {
    fn flags(self) -> UnmountFlags {
        match self {
            Manner::IfIdle => UnmountFlags::empty(),
            Manner::Lazy => UnmountFlags::DETACH,
            Manner::Forced => UnmountFlags::DETACH | UnmountFlags::FORCE,
        }
    }
}

pub fn run(argument: &Path, force: bool, context: &Context) -> Result<()> {
    let drive = drive_at(argument)?;
    if !geteuid().is_root() && geteuid().as_raw() != drive.owner {
        let message = format!("only root and the user who mounted {} may unmount it", argument.display());
        return Err(Error::new(ErrorKind::Denied, message));
    }
    // Taken first, since after the unmount the pid may be another process's. A stuck daemon must not stop an unmount.
    let pid = drive.daemon().unwrap_or_default();
    let daemon = pid.and_then(|pid| pidfd_open(pid, PidfdFlags::empty()).ok());
    let manner = match (drive.is_dead(), force) {
        (true, _) => Manner::Forced,
        (false, true) => Manner::Lazy,
        (false, false) => Manner::IfIdle,
    };
    detach(&drive.mountpoint, manner)?;

    if let Some(other) = MountTable::read()?.drives().find(|other| other.address == drive.address) {
        context.out.warn(format!("the store stays open: it is also mounted at {}", other.mountpoint.display()));
        return Ok(());
    }
    daemon.map_or(Ok(()), |daemon| await_end(&daemon, manner))
}

fn drive_at(argument: &Path) -> Result<Drive> {
    let (path, table) = (locate::mountpoint(argument)?, MountTable::read()?);
    let failure = Error::new(ErrorKind::NotFound, format!("no drive is mounted at {}", argument.display()));
    let within = table.holding(&path).and_then(|mounted| mounted.drive.as_ref());
    match within.or_else(|| table.drives().find(|drive| drive.address.store == path)) {
        Some(drive) if drive.mountpoint == path => Ok(drive.clone()),
        Some(drive) => Err(failure.hint(format!("its mount point is {}", drive.mountpoint.display()))),
        None => Err(failure.hint("`findmnt -t fuse.dmsfs` lists the mounted drives")),
    }
}

fn await_end(daemon: &OwnedFd, manner: Manner) -> Result<()> {
    let ends_within = |tv_sec| {
        let limit = Timespec { tv_sec, tv_nsec: 0 };
        retry_on_intr(|| poll(&mut [PollFd::new(daemon, PollFlags::IN)], Some(&limit))).is_ok_and(|ready| ready > 0)
    };
    if manner == Manner::IfIdle && ends_within(OWN_ACCORD) {
        return Ok(());
    }
    // This fails if the daemon has ended meanwhile, which the next wait shows.
    let _ = pidfd_send_signal(daemon, Signal::TERM);
    if ends_within(CLOSING) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Busy, "the drive is unmounted, but its daemon has not closed the store")
        .hint("see the daemon's log"))
}

/// Unmounts a stopping daemon's drive wherever it shows, in use or not.
pub fn withdraw(address: &Address) {
    let withdraw_all = || -> Result<()> {
        let table = MountTable::read()?;
        let places: Vec<&Drive> = table.drives().filter(|drive| drive.address == *address).collect();
        for place in places.into_iter().rev().map(|drive| &drive.mountpoint) {
            // An unmount by path would hit whatever has since been mounted over the drive.
            if MountTable::read()?.at(place).and_then(|top| top.drive.as_ref()).is_some_and(|d| d.address == *address) {
                detach(place, Manner::Lazy)?;
            }
        }
        Ok(())
    };
    withdraw_all().unwrap_or_else(|error| log::warn!("{}", error.message));
}

pub fn detach(mountpoint: &Path, manner: Manner) -> Result<()> {
    let unmount = |flags| rustix::mount::unmount(mountpoint, flags | UnmountFlags::NOFOLLOW);
    let attempt = || match unmount(manner.flags()) {
        Err(Errno::PERM) => by_fusermount(mountpoint, manner),
        Err(Errno::BUSY) => Err(busy(mountpoint)),
        outcome => outcome.map_err(|errno| cannot("unmount", mountpoint)(errno.into())),
    };
    // The daemon looks up paths on its own drive, which makes it busy for a moment.
    for _ in 0..RETRIES {
        match attempt() {
            Err(error) if error.kind == ErrorKind::Busy => std::thread::sleep(RETRY),
            outcome => return outcome,
        }
    }
    attempt()
}

/// Only root may unmount, so other users go through FUSE's setuid program.
fn by_fusermount(mountpoint: &Path, manner: Manner) -> Result<()> {
    let mut command = Command::new("fusermount3");
    command.arg(if manner == Manner::IfIdle { "-u" } else { "-uz" }).arg("--").arg(mountpoint);
    let output = command.env("LC_ALL", "C").stdin(Stdio::null()).output().map_err(|error| {
        Error::new(ErrorKind::Io, format!("cannot run fusermount3: {error}")).hint("install the package fuse3")
    })?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(()),
        complaint if complaint.ends_with("busy") => Err(busy(mountpoint)),
        complaint => Err(Error::new(ErrorKind::Io, format!("cannot unmount {}: {complaint}", mountpoint.display()))),
    }
}

fn busy(mountpoint: &Path) -> Error {
    let shown = mountpoint.display();
    Error::new(ErrorKind::Busy, format!("{shown} is busy: a program has a file or its working directory there"))
        .hint(format!("`fuser -vm {shown}` names them; --force unmounts all the same"))
}
