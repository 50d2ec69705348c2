//! The thread beside a running command, which notices that the client has gone and tells it how far things are.

use std::io::{self, PipeReader};
use std::os::unix::net::UnixStream;
use std::thread;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::retry_on_intr;

use super::outbox::Outbox;
use crate::policy::Progress;

const BETWEEN_STAGES: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };

/// Runs `command`, and cancels `progress` if the client hangs up meanwhile. Its stages go to `stages`, if given, and
/// none does once this has returned.
pub fn watched<T>(
    socket: &UnixStream,
    progress: &Progress,
    stages: Option<&Outbox<'_>>,
    command: impl FnOnce() -> T,
) -> io::Result<T> {
    thread::scope(|scope| {
        // The pipe closes even if the command panics.
        let (ended, _running) = io::pipe()?;
        thread::Builder::new().name("watcher".into()).spawn_scoped(scope, move || {
            let watching = watch(socket, &ended, progress, stages);
            watching.unwrap_or_else(|error| log::warn!("cannot watch a command's client: {error}"));
        })?;
        Ok(command())
    })
}

fn watch(socket: &UnixStream, ended: &PipeReader, progress: &Progress, stages: Option<&Outbox<'_>>) -> io::Result<()> {
    let mut posted = None;
    loop {
        // With no event asked for, `poll` reports only that both directions are closed. A client that has shut down
        // its writing side, as each does after its request, is still waiting for the answer.
        let mut both = [PollFd::new(socket, PollFlags::empty()), PollFd::new(ended, PollFlags::empty())];
        if retry_on_intr(|| poll(&mut both, stages.and(Some(&BETWEEN_STAGES))))? > 0 {
            if !both[0].revents().is_empty() {
                progress.cancel();
            }
            return Ok(());
        }
        if let Some(outbox) = stages {
            if let Some(stage) = progress.stage().filter(|stage| posted.as_ref() != Some(stage)) {
                outbox.post(posted.insert(stage));
            }
            outbox.send_if_idle();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::net::Shutdown;

    use super::super::frame::{self, Kind};
    use super::super::message::decode;
    use super::*;

    #[test]
    fn a_hang_up_cancels_the_command() {
        let ((socket, client), progress) = (UnixStream::pair().unwrap(), Progress::default());
        let (ended, _running) = io::pipe().unwrap();
        drop(client);
        watch(&socket, &ended, &progress, None).unwrap();
        assert!(progress.require_wanted().is_err());
    }

    #[test]
    fn a_client_that_has_only_finished_writing_is_still_there_and_gets_each_stage() {
        let ((socket, mut client), progress) = (UnixStream::pair().unwrap(), Progress::default());
        frame::write(&mut client, Kind::Data, b"an upload that is not read yet").unwrap();
        client.shutdown(Shutdown::Write).unwrap();
        let command = || {
            let mut payload = Vec::new();
            for done in 1..=2 {
                progress.report("restoring", done, 2);
                assert_eq!(frame::read(&mut client, &mut payload).unwrap(), Kind::Stage);
                assert_eq!(Some(decode(&payload).unwrap()), progress.stage());
            }
        };
        watched(&socket, &progress, Some(&Outbox::new(&socket)), command).unwrap();
        assert!(!progress.is_cancelled());
    }

    #[test]
    fn a_command_that_panics_takes_its_watcher_along() {
        let (socket, _client) = UnixStream::pair().unwrap();
        let command = || watched(&socket, &Progress::default(), None, || panic!("a bug"));
        assert!(std::panic::catch_unwind(command).is_err());
    }
}
