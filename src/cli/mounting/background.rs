//! Starting the daemon as a process of its own, and learning whether it came up.

use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsRawFd;

use super::daemon::Daemon;
use super::logging;
use super::plan::Plan;
use crate::cli::Exit;
use crate::cli::descriptors::{close_inherited, silence_standard_streams};
use crate::error::{Error, ErrorKind, Result};

/// Returns when the drive is usable, or with the daemon's error.
pub fn start(plan: &Plan) -> Result<()> {
    let (from_daemon, to_parent) = io::pipe()?;
    // SAFETY: no thread has been started yet, so the child finds no lock held and may run any code.
    match unsafe { libc::fork() } {
        -1 => Err(io::Error::last_os_error().into()),
        0 => {
            drop(from_daemon);
            std::process::exit(be_the_daemon(plan, to_parent) as i32)
        }
        child => {
            drop(to_parent);
            let outcome = await_report(from_daemon);
            if outcome.is_err() {
                // Then nothing of the attempt is left when the command returns. It fails if the child is reaped for us.
                let _ = rustix::process::waitpid(
                    rustix::process::Pid::from_raw(child),
                    rustix::process::WaitOptions::empty(),
                );
            }
            outcome
        }
    }
}

fn await_report(mut from_daemon: PipeReader) -> Result<()> {
    let mut report = Vec::new();
    from_daemon.read_to_end(&mut report)?;
    serde_json::from_slice(&report).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Io, "the daemon ended while it was starting")
            .hint("mount with --foreground to see its log"))
    })
}

fn be_the_daemon(plan: &Plan, to_parent: PipeWriter) -> Exit {
    let started = close_inherited(to_parent.as_raw_fd())
        .map_err(Error::from)
        .and_then(|()| logging::start(plan.options.log.as_deref(), logging::Fallback::Syslog))
        .and_then(|()| Daemon::start(plan));
    // Only now: until the mount is there, Ctrl-C should reach us, and an automount admits only its own process group.
    if let Err(error) = leave_terminal() {
        log::warn!("cannot detach from the terminal: {error}");
    }
    if let Err(error) = serde_json::to_writer(to_parent, &started.as_ref().map(|_| ())) {
        log::warn!("cannot report to the command that started the daemon: {error}");
    }
    match started.and_then(Daemon::run) {
        Ok(()) => Exit::Done,
        Err(error) => {
            log::error!("{}", error.message);
            Exit::from(&error)
        }
    }
}

fn leave_terminal() -> io::Result<()> {
    rustix::process::setsid()?;
    silence_standard_streams()
}
