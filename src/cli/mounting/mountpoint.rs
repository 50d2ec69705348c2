//! What must hold of a mount point and of the machine before a drive is mounted.

use std::fs::File;
use std::io;
use std::path::Path;

use super::plan::Plan;
use super::unmount::{self, Manner};
use crate::cli::local_file::cannot;
use crate::control::MountTable;
use crate::error::{Error, ErrorKind, Result};

const DEVICE: &str = "/dev/fuse";

pub fn check_device() -> Result<()> {
    let Err(error) = File::options().read(true).write(true).open(DEVICE) else { return Ok(()) };
    let hint = match error.kind() {
        io::ErrorKind::PermissionDenied if !rustix::process::geteuid().is_root() => {
            "mount as root, or have /dev/fuse opened to users (mode 0666, as most systems have it)"
        }
        _ => "load the kernel's module with `modprobe fuse`; a container needs --device /dev/fuse",
    };
    let cause = cannot("open", Path::new(DEVICE))(error).message;
    Err(Error::new(ErrorKind::Io, format!("FUSE is not available: {cause}")).hint(hint))
}

/// Clears what a killed daemon has left at the mount point, and checks that it is free.
pub fn prepare(plan: &Plan) -> Result<()> {
    let (mountpoint, shown) = (&plan.mountpoint, plan.mountpoint.display());
    if mountpoint.starts_with(&plan.store) || plan.store.starts_with(mountpoint) {
        return Err(Error::new(ErrorKind::Invalid, "the store and the mount point must not lie inside one another")
            .hint("choose a mount point beside the store"));
    }
    while let Some(mounted) = MountTable::read()?.at(mountpoint) {
        match &mounted.drive {
            Some(drive) if drive.is_dead() => {
                log::warn!("clearing the dead mount at {shown}");
                unmount::detach(mountpoint, Manner::Forced)?;
            }
            // An automount is waiting for this very mount.
            None if mounted.filesystem == "autofs" => return Ok(()),
            drive => {
                let command = if drive.is_some() { "dmsfs unmount" } else { "umount" };
                let message = format!("{shown} is busy: a {} filesystem is mounted there", mounted.filesystem);
                return Err(Error::new(ErrorKind::Busy, message)
                    .hint(format!("choose another mount point, or run `{command} {shown}`")));
            }
        }
    }
    let unusable = |error| {
        Error::new(ErrorKind::Io, cannot("mount on", mountpoint)(error).message)
            .hint("the mount point must be an empty folder")
    };
    if std::fs::read_dir(mountpoint).map_err(unusable)?.next().is_some() && !plan.options.nonempty {
        return Err(Error::new(
            ErrorKind::Busy,
            format!("{shown} is not empty, and the drive would hide what is in it"),
        )
        .hint("choose an empty folder, or add -o nonempty"));
    }
    Ok(())
}
