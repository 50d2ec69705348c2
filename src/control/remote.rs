//! The client's side of one connection.

use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::time::Duration;

use rustix::net::sockopt::{Timeout, set_socket_timeout};
use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::process::Pid;

use super::drive::Drive;
use super::frame::{self, Kind, MAX_PAYLOAD};
use super::message::{Heading, decode, encode};
use super::peer::Peer;
use super::tunnel;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Progress, Stage};

/// How long a daemon may take to greet. The command itself may take any time.
const GREETING_TIME: Duration = Duration::from_secs(60);

pub struct Connection {
    socket: UnixStream,
    /// The daemon did not take all of the request.
    is_refused: bool,
}

impl Drive {
    /// The daemon's process, if it is running and in our pid and network namespaces.
    pub fn daemon(&self) -> Result<Option<Pid>> {
        Ok(by_name(self)?.and_then(|(_, daemon)| Pid::from_raw(daemon.pid)))
    }
}

impl Connection {
    /// Connects to a drive's daemon; `None` if that is not there.
    pub fn open(drive: &Drive) -> Result<Option<Connection>> {
        let named = if has_the_machines_uids() { by_name(drive)? } else { None };
        let socket = named.map_or_else(|| tunnel::dig(drive), |(socket, _)| Ok(Some(socket)))?;
        Ok(socket.map(|socket| Connection { socket, is_refused: false }))
    }

    /// Has a daemon start on a command. `connect` is called again if the daemon is too old to send stages.
    pub fn start(connect: impl Fn() -> Result<Connection>, mut heading: Heading, request: &[u8]) -> Result<Connection> {
        loop {
            match connect()?.begin(&heading, request)? {
                Some(connection) => return Ok(connection),
                None => heading.wants_stages = false,
            }
        }
    }

    /// Sends a command without its upload. `None` if it asks for stages of a daemon that knows none, which has then
    /// hung up without running it.
    fn begin(mut self, heading: &Heading, request: &[u8]) -> Result<Option<Connection>> {
        self.await_greeting()?;
        // A write fails when the daemon has refused and hung up. Its reason is then waiting to be read.
        self.is_refused = frame::write(&mut self.socket, Kind::Command, &encode(heading)?)
            .and_then(|()| frame::write_message(&mut self.socket, Kind::Data, request))
            .is_err();
        if !heading.wants_stages {
            return Ok(Some(self));
        }
        // An upload can be read only once, so it must wait for this.
        let mut payload = Vec::new();
        match frame::read(&mut self.socket, &mut payload).map_err(lost)? {
            Kind::Stage => Ok(Some(self)),
            Kind::Failure => match decode::<Error>(&payload)? {
                refusal if refusal.message.contains("unknown field `wants_stages`") => Ok(None),
                refusal => Err(refusal),
            },
            kind => Err(out_of_place(kind)),
        }
    }

    /// Sends the upload and takes the answer. Stages, if they were asked for, go to `progress`.
    pub fn finish(
        mut self,
        upload: Option<&mut dyn Read>,
        download: &mut dyn Write,
        progress: Option<&Progress>,
    ) -> Result<Vec<u8>> {
        let uploaded = upload.filter(|_| !self.is_refused).map_or(Ok(()), |upload| self.upload(upload));
        // With no more to come, the daemon gives up an unfinished upload; its answer says that it has.
        self.socket.shutdown(Shutdown::Write).map_err(lost)?;
        let answer = self.receive(download, progress);
        uploaded.and(answer)
    }

    fn await_greeting(&mut self) -> Result<()> {
        let mut payload = Vec::new();
        self.socket.set_read_timeout(Some(GREETING_TIME))?;
        match frame::read(&mut self.socket, &mut payload).map_err(lost)? {
            Kind::Hello if payload == frame::PROTOCOL => {
                self.socket.set_read_timeout(None)?;
                Ok(self.socket.set_write_timeout(None)?)
            }
            Kind::Failure => Err(decode(&payload)?),
            _ => Err(Error::new(ErrorKind::Io, "the drive is served by another version of dmsfs")
                .hint("unmount it and mount it again")),
        }
    }

    /// Fails only if `content` cannot be read.
    fn upload(&mut self, content: &mut dyn Read) -> Result<()> {
        let mut part = Vec::with_capacity(MAX_PAYLOAD);
        loop {
            part.clear();
            let kind =
                if content.take(MAX_PAYLOAD as u64).read_to_end(&mut part)? == 0 { Kind::End } else { Kind::Data };
            if frame::write(&mut self.socket, kind, &part).is_err() || kind == Kind::End {
                return Ok(());
            }
        }
    }

    fn receive(&mut self, download: &mut dyn Write, progress: Option<&Progress>) -> Result<Vec<u8>> {
        let (mut reply, mut payload) = (Vec::new(), Vec::new());
        loop {
            match frame::read(&mut self.socket, &mut payload).map_err(lost)? {
                Kind::Data => download.write_all(&payload)?,
                Kind::Reply => reply.extend_from_slice(&payload),
                Kind::End => return Ok(reply),
                Kind::Failure => return Err(decode(&payload)?),
                Kind::Stage => {
                    let Stage { doing, done, total } = decode(&payload)?;
                    progress.inspect(|progress| progress.report(&doing, done, total));
                }
                kind @ (Kind::Hello | Kind::Command) => return Err(out_of_place(kind)),
            }
        }
    }
}

/// In a user namespace a socket's peer has the uid of that namespace, and a drive's owner that of the mounter's. The two
/// may be equal for an impostor, and differ for the daemon.
fn has_the_machines_uids() -> bool {
    match std::fs::read_to_string("/proc/self/uid_map") {
        Ok(map) => map.split_whitespace().eq(["0", "0", "4294967295"]),
        // A kernel without user namespaces has no such file.
        Err(error) => error.kind() == io::ErrorKind::NotFound,
    }
}

fn by_name(drive: &Drive) -> Result<Option<(UnixStream, Peer)>> {
    let socket = match connect(drive) {
        Ok(socket) => socket,
        Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => return Ok(None),
        Err(error) => return Err(lost(error)),
    };
    let daemon = Peer::of(&socket)?;
    // The name is public, and free in other namespaces and after a crash. So whoever answers must be who mounted.
    Ok((daemon.uid == drive.owner).then_some((socket, daemon)))
}

fn connect(drive: &Drive) -> io::Result<UnixStream> {
    let socket = rustix::net::socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    // This also bounds the wait in `connect` when the listener's queue is full.
    set_socket_timeout(&socket, Timeout::Send, Some(GREETING_TIME))?;
    rustix::net::connect(&socket, &SocketAddrUnix::new_abstract_name(drive.address.socket_name().as_bytes())?)?;
    Ok(socket.into())
}

fn out_of_place(kind: Kind) -> Error {
    lost(frame::malformed(format_args!("a {kind:?} frame in an answer")))
}

fn lost(error: io::Error) -> Error {
    let message = match error.kind() {
        io::ErrorKind::WouldBlock => format!("the daemon did not answer within {} s", GREETING_TIME.as_secs()),
        io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset => "the daemon ended before it answered".into(),
        _ => format!("cannot talk to the daemon: {error}"),
    };
    Error::new(ErrorKind::Io, message).hint("see `dmsfs status` and the daemon's log")
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::super::stream::Incoming;
    use super::*;

    /// A connection on which a daemon has greeted and then sent these frames, and the daemon's end of it.
    fn answering(frames: &[(Kind, &[u8])]) -> (Connection, UnixStream) {
        let (socket, mut daemon) = UnixStream::pair().unwrap();
        for (kind, payload) in [(Kind::Hello, frame::PROTOCOL)].iter().chain(frames) {
            frame::write(&mut daemon, *kind, payload).unwrap();
        }
        (Connection { socket, is_refused: false }, daemon)
    }

    fn start(connections: Vec<Connection>) -> Result<Connection> {
        let connections = RefCell::new(connections.into_iter());
        let heading = Heading { command: "import".to_owned(), act_as: None, wants_stages: true };
        Connection::start(|| Ok(connections.borrow_mut().next().unwrap()), heading, b"request")
    }

    #[test]
    fn stages_go_to_the_progress_and_not_into_the_download() {
        let (connection, _daemon) = answering(&[
            (Kind::Stage, b""),
            (Kind::Data, b"down"),
            (Kind::Stage, br#"{"doing":"copying","done":1,"total":2}"#),
            (Kind::Data, b"load"),
            (Kind::Reply, b"reply"),
            (Kind::End, b""),
        ]);
        let (mut download, progress) = (Vec::new(), Progress::default());
        assert_eq!(start(vec![connection]).unwrap().finish(None, &mut download, Some(&progress)).unwrap(), b"reply");
        assert_eq!(download, b"download");
        assert_eq!(progress.stage(), Some(Stage { doing: "copying".to_owned(), done: 1, total: 2 }));
    }

    #[test]
    fn a_daemon_that_knows_no_stages_is_asked_again_and_gets_the_whole_upload() {
        let refusal = Error::new(ErrorKind::Invalid, "malformed message: unknown field `wants_stages`, expected");
        let (first, _refusing) = answering(&[(Kind::Failure, &encode(&refusal).unwrap())]);
        let (second, mut daemon) = answering(&[(Kind::End, b"")]);
        start(vec![first, second]).unwrap().finish(Some(&mut &b"upload"[..]), &mut io::sink(), None).unwrap();

        let mut heading = Vec::new();
        frame::read(&mut daemon, &mut heading).unwrap();
        assert_eq!(heading, br#"{"command":"import","act_as":null}"#);
        assert_eq!([(); 2].map(|()| io::read_to_string(Incoming::new(&daemon)).unwrap()), ["request", "upload"]);
    }

    #[test]
    fn any_other_refusal_stands() {
        let (connection, _daemon) = answering(&[(Kind::Failure, &encode(&Error::new(ErrorKind::Limit, "")).unwrap())]);
        assert_eq!(start(vec![connection]).err().unwrap().kind, ErrorKind::Limit);
    }
}
