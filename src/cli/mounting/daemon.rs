//! The life of the process that serves a drive.

use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};
use std::{io, thread};

use rustix::fs::Mode;
use rustix::process::{Resource, Rlimit, getegid, geteuid, getrlimit, setrlimit};
use sd_notify::NotifyState;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;

use super::carrier::Carrier;
use super::plan::Plan;
use super::{mountpoint, unmount};
use crate::cli::local_file::cannot;
use crate::control::{self, Address, MountTable, Server, Serving, Status};
use crate::error::{Error, ErrorKind, Result};
use crate::fuse;
use crate::ops::acting::impersonate;
use crate::upkeep::OpenStore;

/// How long to wait for a store that a command, or a daemon on its way out, still has open.
const PATIENCE: Duration = Duration::from_secs(20);
const RETRY: Duration = Duration::from_millis(20);
/// How long the kernel gets to end the session after an unmount. It never does while another namespace has the drive.
const LAST_REQUESTS: Duration = Duration::from_secs(3);

pub struct Daemon {
    store: OpenStore,
    address: Address,
    commands: Serving,
    events: Receiver<Event>,
}

enum Event {
    Signal(i32),
    Unmounted(io::Result<()>),
}

impl Daemon {
    /// Returns when the drive is usable and commands are answered.
    pub fn start(plan: &Plan) -> Result<Daemon> {
        mountpoint::check_device()?;
        prepare_process()?;
        let (notices, events) = mpsc::channel();
        let store = open_store(&plan.store)?;
        let address = Address::random(&plan.store)?;
        match serve(plan, &store, &address, notices) {
            Ok(commands) => {
                log::info!("mounted {} at {}", plan.store.display(), plan.mountpoint.display());
                notify(NotifyState::Ready);
                Ok(Daemon { store, address, commands, events })
            }
            Err(error) => {
                unmount::withdraw(&address);
                store.close().and(Err(error))
            }
        }
    }

    /// Serves until the drive is unmounted or a signal asks for that, then closes the store.
    pub fn run(self) -> Result<()> {
        let event = self.events.recv();
        notify(NotifyState::Stopping);
        if let Ok(Event::Signal(signal)) = event {
            log::info!("unmounting on signal {signal}");
        }
        unmount::withdraw(&self.address);
        let session = match event {
            Ok(Event::Unmounted(outcome)) => outcome,
            _ => self.await_last_requests(),
        };
        let stopped = self.commands.stop();
        self.store.close()?;
        log::info!("closed {}", self.address.store.display());
        Ok(session.and(stopped)?)
    }

    fn await_last_requests(&self) -> io::Result<()> {
        loop {
            match self.events.recv_timeout(LAST_REQUESTS) {
                Ok(Event::Unmounted(outcome)) => return outcome,
                Ok(Event::Signal(_)) => {}
                Err(_) => {
                    log::warn!("closing the store while something still holds the drive");
                    return Ok(());
                }
            }
        }
    }
}

fn prepare_process() -> io::Result<()> {
    // Every open document costs a descriptor, for all users together.
    let maximum = getrlimit(Resource::Nofile).maximum;
    if let Err(error) = setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum }) {
        log::warn!("cannot raise the limit on open files: {error}");
    }
    rustix::process::umask(Mode::RWXG | Mode::RWXO);
    // A working directory would keep its filesystem from being unmounted.
    std::env::set_current_dir("/")
}

fn open_store(store: &Path) -> Result<OpenStore> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        match control::open_store(store) {
            Err(error) if error.kind == ErrorKind::Busy && Instant::now() < deadline => refuse_second_mount(store)?,
            opened => return opened,
        }
        thread::sleep(RETRY);
    }
}

fn refuse_second_mount(store: &Path) -> Result<()> {
    let table = MountTable::read()?;
    let Some(drive) =
        table.drives().find(|drive| drive.address.store == store && drive.is_genuine() && !drive.is_dead())
    else {
        return Ok(());
    };
    let place = drive.mountpoint.display();
    Err(Error::new(ErrorKind::Busy, format!("{} is already mounted at {place}", store.display()))
        .hint(format!("use it there, or run `dmsfs unmount {place}` first")))
}

fn serve(plan: &Plan, store: &OpenStore, address: &Address, notices: Sender<Event>) -> Result<Serving> {
    let dms = &store.dms;
    let options = &plan.options;
    let mounter = dms.caller(geteuid().as_raw(), getegid().as_raw());
    let act_as = options.act_as.as_deref().map(|user| impersonate(dms, &mounter, user)).transpose()?;
    // One user's view is for the administrator who asked for it: served to all, it would lend them that user's rights.
    if act_as.is_some() && options.allow_other {
        return Err(Error::new(ErrorKind::Invalid, "--as with allow_other would give everyone that user's rights")
            .hint("leave out one of the two"));
    }
    let allow_other = options.allow_other || (geteuid().is_root() && act_as.is_none());
    store.expect_usable()?;
    mountpoint::prepare(plan)?;

    forward_signals(notices.clone())?;
    // The socket has its name before the mount table tells anyone what that is.
    let server = Server::bind(address)?;
    let (read_only, noexec, passthrough) = (options.read_only, options.noexec, !options.no_passthrough);
    let wishes = fuse::Options { source: address.to_string(), allow_other, passthrough, read_only, noexec, act_as };
    let mount = fuse::mount(Arc::clone(dms), &plan.mountpoint, wishes).map_err(|error| refused(plan, error))?;
    store.start_housekeeping()?;
    let status = Status {
        pid: std::process::id(),
        version: env!("CARGO_PKG_VERSION").to_owned(),
        since: jiff::Timestamp::now(),
        passthrough: mount.passthrough(),
        read_only,
        allow_other,
        seen_as: options.act_as.clone(),
    };
    let commands = server.serve(Arc::clone(dms), status)?;
    mount.carry_commands(Box::new(Carrier(commands.tunnels())));
    thread::Builder::new().name("session".into()).spawn(move || notices.send(Event::Unmounted(mount.wait())))?;
    Ok(commands)
}

fn refused(plan: &Plan, error: io::Error) -> Error {
    let hint = match (geteuid().is_root(), plan.options.allow_other) {
        (true, _) => "in a container, mounting needs --cap-add SYS_ADMIN",
        (false, true) => "allow_other needs the line user_allow_other in /etc/fuse.conf",
        (false, false) => "an ordinary user needs fusermount3 (package fuse3), and a mount point of their own",
    };
    Error::new(ErrorKind::Io, cannot("mount on", &plan.mountpoint)(error).message).hint(hint)
}

fn forward_signals(notices: Sender<Event>) -> io::Result<()> {
    // A closed terminal, or a file over `ulimit -f`, is no reason to leave every user a dead drive.
    let mut signals = Signals::new([SIGTERM, SIGINT, SIGHUP, SIGXFSZ])?;
    thread::Builder::new().name("signals".into()).spawn(move || {
        let mut stops = signals.forever().filter(|signal| matches!(*signal, SIGTERM | SIGINT));
        stops.try_for_each(|signal| notices.send(Event::Signal(signal)))
    })?;
    Ok(())
}

fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        log::warn!("cannot notify systemd: {error}");
    }
}
