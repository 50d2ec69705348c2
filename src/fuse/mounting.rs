//! Mounting a store.

use std::io;
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use fuser::{Config, MountOption, Session, SessionACL};

use super::commands::{CommandCarrier, Commands};
use super::drive::Drive;
use super::invalidator::KernelInvalidator;
use super::options::Options;
use super::requests::Requests;
use super::{caching, sentinel};
use crate::files::Dms;

pub struct Mount {
    passthrough: bool,
    commands: Arc<Commands>,
    session: JoinHandle<io::Result<()>>,
}

/// Mounts the store, and returns when the drive is usable.
pub fn mount(dms: Arc<Dms>, mountpoint: &Path, options: Options) -> io::Result<Mount> {
    share_one_heap();
    let mountpoint = mountpoint.canonicalize()?;
    // Most threads only sleep; they are there for when others wait for the disk.
    let threads = thread::available_parallelism().map_or(8, |cores| (2 * cores.get()).clamp(8, 32));
    let drive = Arc::new(Drive::new(Arc::clone(&dms), &options));
    let commands = Arc::<Commands>::default();
    let session =
        Session::new(Requests(Arc::clone(&drive), Arc::clone(&commands)), &mountpoint, &config(&options, threads))?;
    if let Err(error) = sentinel::post(&mountpoint) {
        log::info!("should the daemon be killed, the drive may hang until umount -f: {error}");
    }
    drive.pace.begin(session.as_fd().try_clone_to_owned()?, threads);
    let passthrough = drive.files.try_passthrough(session.as_fd(), &dms.sample_file()?);
    let can_forget = dms.engine().server().is_none() || session.notifier().inc_epoch().is_ok();
    let _ = drive.lifetime.set(if can_forget { caching::LONG } else { caching::SHORT });
    // Any other daemon's own look-ups would be refused too.
    let daemon = dms.caller(rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
    if options.act_as.is_none() && daemon.is_administrator() {
        drive.restorer.start(mountpoint)?;
    }
    dms.observe(Box::new(KernelInvalidator::start(
        session.notifier(),
        Arc::clone(&drive.inodes),
        Arc::clone(&drive.restorer),
    )?));

    let session = thread::Builder::new().name("drive".to_owned()).spawn(move || {
        let ended = session.run();
        drive.long_requests.await_all();
        drive.close_all_files();
        ended
    })?;
    Ok(Mount { passthrough, commands, session })
}

impl Mount {
    pub fn passthrough(&self) -> bool {
        self.passthrough
    }

    /// Only the first carrier counts.
    pub fn carry_commands(&self, carrier: Box<dyn CommandCarrier>) {
        let _ = self.commands.0.set(carrier);
    }

    /// Waits until the drive is unmounted.
    pub fn wait(self) -> io::Result<()> {
        self.session.join().map_err(|_| io::Error::other("the drive's thread has panicked"))?
    }
}

/// With a heap for each thread, the caches come to have been in all of them in turn, and none gives its memory back.
fn share_one_heap() {
    // SAFETY: this sets a number inside the allocator, which may be done at any time.
    #[cfg(target_env = "gnu")]
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

fn config(options: &Options, threads: usize) -> Config {
    let mut config = Config::default();
    config.mount_options = vec![
        MountOption::FSName(options.source.clone()),
        // `MountOption::Subtype` reaches only fusermount3, and root mounts without it.
        MountOption::CUSTOM("subtype=dmsfs".to_owned()),
        MountOption::NoSuid,
        MountOption::NoDev,
        MountOption::NoAtime,
        if options.read_only { MountOption::RO } else { MountOption::RW },
        if options.noexec { MountOption::NoExec } else { MountOption::Exec },
    ];
    config.acl = if options.allow_other { SessionACL::All } else { SessionACL::Owner };
    config.n_threads = Some(threads);
    config
}
