//! The daemon's side of one connection: one command in, one answer out.

use std::io::{self, BufWriter, Read, Write};
use std::os::unix::net::UnixStream;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::call::{self, Call};
use super::frame::{self, Kind, MAX_PAYLOAD};
use super::message::{Condition, Heading, STATUS, Status, decode, encode};
use super::outbox::Outbox;
use super::peer::Peer;
use super::stream::Incoming;
use super::{commands, watcher};
use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;
use crate::policy::Progress;
use crate::upkeep::HealthCheck;

/// For the whole request, so that a trickle of bytes holds a connection no longer than silence does.
const REQUEST_TIME: Duration = Duration::from_secs(60);
/// For each step of an upload, a download or a reply.
const IDLE_TIME: Duration = Duration::from_secs(300);
const MAX_REQUEST: u64 = 4 << 20;
/// A company's whole directory is one request.
const MAX_ADMINISTRATORS_REQUEST: u64 = 256 << 20;
/// An error may quote a request, and must still fit one frame when JSON has spelled each character in six bytes.
const MAX_ERROR_TEXT: usize = MAX_PAYLOAD / 16;

pub struct Service {
    pub dms: Arc<Dms>,
    pub status: Status,
    pub health: Arc<HealthCheck>,
}

/// `may_run` is whether the peer may do more than ask for the status, and counts once the request has arrived.
pub fn serve(mut socket: &UnixStream, peer: Peer, may_run: &AtomicBool, service: &Service) {
    match contained(|| answer(socket, peer, may_run, service)) {
        Ok(reply) => frame::write_message(&mut socket, Kind::Reply, &reply).unwrap_or_else(note_lost_client),
        Err(error) => refuse(socket, error),
    }
}

pub fn refuse(mut socket: &UnixStream, mut error: Error) {
    for text in std::iter::once(&mut error.message).chain(&mut error.hint) {
        text.truncate(text.floor_char_boundary(MAX_ERROR_TEXT));
    }
    if let Ok(failure) = encode(&error) {
        frame::write(&mut socket, Kind::Failure, &failure).unwrap_or_else(note_lost_client);
    }
}

fn note_lost_client(error: io::Error) {
    log::debug!("a client did not take its answer: {error}");
}

fn contained<T>(command: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(|_| {
        Err(Error::new(ErrorKind::Io, "the command met a bug in dmsfs").hint("the daemon's log has the details"))
    })
}

fn answer(mut socket: &UnixStream, peer: Peer, may_run: &AtomicBool, service: &Service) -> Result<Vec<u8>> {
    socket.set_write_timeout(Some(IDLE_TIME))?;
    frame::write(&mut socket, Kind::Hello, frame::PROTOCOL)?;

    let dms = &*service.dms;
    let limit =
        if dms.caller(peer.uid, peer.gid).is_administrator() { MAX_ADMINISTRATORS_REQUEST } else { MAX_REQUEST };
    let (heading, request) = receive(Hurried { socket, deadline: Instant::now() + REQUEST_TIME }, limit)?;
    log::debug!("uid {} runs {:?}", peer.uid, heading.command);
    if heading.wants_stages {
        frame::write(&mut socket, Kind::Stage, &[])?;
    }
    let progress = Arc::<Progress>::default();
    let caller = call::identify(dms, peer.uid, peer.gid, heading.act_as.as_deref(), Some(Arc::clone(&progress)))?;
    if heading.command == STATUS {
        let health = Some(service.health.run(&service.dms, &caller)?);
        return encode(&Condition { status: service.status.clone(), health });
    }
    if !may_run.load(Ordering::SeqCst) {
        return Err(Error::new(
            ErrorKind::Denied,
            "from another namespace, a read-only mount allows only `dmsfs status`",
        )
        .hint("run the command on the host, or bind the drive writable"));
    }

    socket.set_read_timeout(Some(IDLE_TIME))?;
    let outbox = Outbox::new(socket);
    watcher::watched(socket, &progress, heading.wants_stages.then_some(&outbox), || {
        let (mut upload, mut download) = (Incoming::new(socket), BufWriter::with_capacity(64 << 10, &outbox));
        let call = Call { dms, caller: &caller, request: &request, upload: &mut upload, download: &mut download };
        let reply = commands::dispatch(&heading.command, call)?;
        download.flush()?;
        Ok(reply)
    })?
}

fn receive(mut from: impl Read, limit: u64) -> Result<(Heading, Vec<u8>)> {
    let mut bytes = Vec::new();
    if frame::read(&mut from, &mut bytes).map_err(unreadable)? != Kind::Command {
        return Err(unreadable(frame::malformed("it does not begin with a command")));
    }
    let heading = decode(&bytes)?;
    bytes.clear();
    if Incoming::new(from).take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > limit {
        return Err(Error::new(ErrorKind::Limit, format!("the request is over the limit of {} MiB", limit >> 20))
            .hint("split it into several commands"));
    }
    Ok((heading, bytes))
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::InvalidData => Error::new(ErrorKind::Invalid, error.to_string()),
        io::ErrorKind::UnexpectedEof => Error::new(ErrorKind::Invalid, "malformed message: it was cut short"),
        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut => {
            Error::new(ErrorKind::Limit, format!("the request did not arrive within {} s", REQUEST_TIME.as_secs()))
        }
        _ => error.into(),
    }
}

/// A socket that can be read only until a deadline.
struct Hurried<'a> {
    socket: &'a UnixStream,
    deadline: Instant,
}

impl Read for Hurried<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() {
            return Err(io::ErrorKind::TimedOut.into());
        }
        self.socket.set_read_timeout(Some(left))?;
        self.socket.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn request(body: &[u8]) -> Vec<u8> {
        let mut wire = Vec::new();
        frame::write(&mut wire, Kind::Command, br#"{"command":"status"}"#).unwrap();
        frame::write_message(&mut wire, Kind::Data, body).unwrap();
        wire
    }

    #[test]
    fn a_panic_becomes_an_error() {
        let error = contained::<()>(|| panic!("a bug")).unwrap_err();
        assert!(error.message.contains("bug in dmsfs"));
    }

    #[test]
    fn a_request_may_reach_its_limit_but_not_pass_it() {
        assert_eq!(receive(&request(b"12345")[..], 5).unwrap().1, b"12345");
        assert_eq!(receive(&request(b"123456")[..], 5).err().unwrap().kind, ErrorKind::Limit);
    }

    #[test]
    fn a_silent_client_runs_out_of_time() {
        let (socket, _client) = UnixStream::pair().unwrap();
        let hurried = Hurried { socket: &socket, deadline: Instant::now() + Duration::from_millis(20) };
        assert!(receive(hurried, 5).err().unwrap().message.contains("did not arrive"));
    }

    #[test]
    fn an_error_of_any_length_is_delivered() {
        let (socket, mut client) = UnixStream::pair().unwrap();
        let long = "\u{1}".repeat(MAX_PAYLOAD);
        let daemon = std::thread::spawn(move || refuse(&socket, Error::new(ErrorKind::Invalid, &long).hint(&long)));
        assert_eq!(frame::read(&mut client, &mut Vec::new()).unwrap(), Kind::Failure);
        daemon.join().unwrap();
    }

    proptest! {
        #[test]
        fn a_damaged_request_is_read_within_the_limit_or_called_malformed(
            damage in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
        ) {
            let mut wire = request(b"null");
            damage.into_iter().for_each(|(at, byte)| *at.get_mut(&mut wire) = byte);
            match receive(&wire[..], 64) {
                Ok((_, body)) => prop_assert!(body.len() <= 64),
                Err(error) => prop_assert!(error.message.starts_with("malformed message"), "{}", error.message),
            }
        }
    }
}
