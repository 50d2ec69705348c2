//! The program under the names `mount.dmsfs` and `mount.fuse.dmsfs`, by which mount(8) runs it.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::Parser;

use super::background;
use super::options::{MountOptions, Unknown};
use super::plan::Plan;
use crate::cli::output;
use crate::control::MountTable;
use crate::error::{ErrorKind, Result};

/// mount(8) passes these on as its own: wrong invocation, and mount failure.
const WRONG_INVOCATION: u8 = 1;
const MOUNT_FAILURE: u8 = 32;

/// Mount a dmsfs store on behalf of mount(8)
#[derive(Parser)]
#[command(version, after_help = super::options::HELP)]
struct Arguments {
    store: PathBuf,
    mountpoint: PathBuf,
    /// Mount options, separated by commas
    #[arg(short, value_delimiter = ',')]
    options: Vec<String>,
    /// Ignore unknown options
    #[arg(short)]
    sloppy: bool,
    /// Check the arguments, but do not mount
    #[arg(short)]
    fake: bool,
    #[arg(short = 'n', hide = true)]
    _no_mtab: bool,
    #[arg(short = 'v', hide = true)]
    _verbose: bool,
    #[arg(short = 't', hide = true)]
    _type: Option<String>,
}

pub fn is_called() -> bool {
    let program = PathBuf::from(std::env::args_os().next().unwrap_or_default());
    program.file_name().is_some_and(|name| name == "mount.dmsfs" || name == "mount.fuse.dmsfs")
}

pub fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(usage) if usage.print().is_ok() && !usage.use_stderr() => return ExitCode::SUCCESS,
        Err(_) => return ExitCode::from(WRONG_INVOCATION),
    };
    match mount(&arguments) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            output::report(&error);
            ExitCode::from(if error.kind == ErrorKind::Invalid { WRONG_INVOCATION } else { MOUNT_FAILURE })
        }
    }
}

fn mount(arguments: &Arguments) -> Result<()> {
    let unknown = if arguments.sloppy { Unknown::Ignore } else { Unknown::Refuse };
    // As with any filesystem in fstab, a stray file under the mount point must not fail the boot.
    let options = MountOptions { nonempty: true, ..MountOptions::parse(&arguments.options, unknown)? };
    let plan = Plan::new(&arguments.store, &arguments.mountpoint, options)?;
    if arguments.fake || is_mounted(&plan.store, &plan.mountpoint)? {
        return Ok(());
    }
    background::start(&plan)
}

/// `mount -a` cannot tell this for itself, because the drive's source has a token after the store's path.
fn is_mounted(store: &Path, mountpoint: &Path) -> Result<bool> {
    let table = MountTable::read()?;
    let drive = table.at(mountpoint).and_then(|mounted| mounted.drive.as_ref());
    Ok(drive.is_some_and(|drive| drive.address.store == store && drive.is_genuine() && !drive.is_dead()))
}
