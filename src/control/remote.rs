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
use crate::dms::{Error, ErrorKind, Result};

/// How long a daemon may take to greet. The command itself may take any time.
const GREETING_TIME: Duration = Duration::from_secs(60);

pub struct Connection {
    socket: UnixStream,
    daemon: Peer,
}

impl Drive {
    /// The daemon's process, if it is running and in our pid namespace.
    pub fn daemon(&self) -> Result<Option<Pid>> {
        Ok(Connection::open(self)?.and_then(|connection| Pid::from_raw(connection.daemon.pid)))
    }
}

impl Connection {
    /// Connects to a drive's daemon; `None` if that is not there.
    pub fn open(drive: &Drive) -> Result<Option<Connection>> {
        let socket = match connect(drive) {
            Ok(socket) => socket,
            Err(error) if error.kind() == io::ErrorKind::ConnectionRefused => return Ok(None),
            Err(error) => return Err(lost(error)),
        };
        let daemon = Peer::of(&socket)?;
        // A dead daemon's name is public and free, so whoever answers to it must be the user who mounted.
        Ok((daemon.uid == drive.owner).then_some(Connection { socket, daemon }))
    }

    pub fn call(
        mut self,
        heading: &Heading,
        request: &[u8],
        upload: Option<&mut dyn Read>,
        download: &mut dyn Write,
    ) -> Result<Vec<u8>> {
        self.await_greeting()?;
        let sent = frame::write(&mut self.socket, Kind::Command, &encode(heading)?)
            .and_then(|()| frame::write_message(&mut self.socket, Kind::Data, request));
        // A write fails when the daemon has refused and hung up. Its reason is then waiting to be read.
        let uploaded = match (sent, upload) {
            (Ok(()), Some(upload)) => self.upload(upload),
            _ => Ok(()),
        };
        // With no more to come, the daemon gives up an unfinished upload; its answer says that it has.
        self.socket.shutdown(Shutdown::Write).map_err(lost)?;
        let answer = self.receive(download);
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

    fn receive(&mut self, download: &mut dyn Write) -> Result<Vec<u8>> {
        let (mut reply, mut payload) = (Vec::new(), Vec::new());
        loop {
            match frame::read(&mut self.socket, &mut payload).map_err(lost)? {
                Kind::Data => download.write_all(&payload)?,
                Kind::Reply => reply.extend_from_slice(&payload),
                Kind::End => return Ok(reply),
                Kind::Failure => return Err(decode(&payload)?),
                kind @ (Kind::Hello | Kind::Command) => {
                    return Err(lost(frame::malformed(format_args!("a {kind:?} frame in an answer"))));
                }
            }
        }
    }
}

fn connect(drive: &Drive) -> io::Result<UnixStream> {
    let socket = rustix::net::socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::CLOEXEC, None)?;
    // This also bounds the wait in `connect` when the listener's queue is full.
    set_socket_timeout(&socket, Timeout::Send, Some(GREETING_TIME))?;
    rustix::net::connect(&socket, &SocketAddrUnix::new_abstract_name(drive.address.socket_name().as_bytes())?)?;
    Ok(socket.into())
}

fn lost(error: io::Error) -> Error {
    let message = match error.kind() {
        io::ErrorKind::WouldBlock => format!("the daemon did not answer within {} s", GREETING_TIME.as_secs()),
        io::ErrorKind::UnexpectedEof | io::ErrorKind::ConnectionReset => "the daemon ended before it answered".into(),
        _ => format!("cannot talk to the daemon: {error}"),
    };
    Error::new(ErrorKind::Io, message).hint("see `dmsfs status` and the daemon's log")
}
