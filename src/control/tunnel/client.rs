//! The client's end of a tunnel: a socket, and a thread that carries its bytes to and from the drive.

use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{AtFlags, Mode, OFlags, StatxFlags, XattrFlags};
use rustix::io::{Errno, retry_on_intr};
use rustix::ioctl::{Updater, ioctl};

use super::packet::{EXCHANGE, FromClient, FromDaemon, ROOM, SIZE, WRITABLE_KEY};
use crate::control::drive::Drive;
use crate::control::mount_table::MountTable;
use crate::error::{Error, ErrorKind, Result};

/// While the daemon has nothing to say, it is asked less and less often.
const SHORTEST_PAUSE: Duration = Duration::from_micros(100);
const LONGEST_PAUSE: Duration = Duration::from_millis(20);

/// Connects to a drive's daemon; `None` if that has ended.
pub fn dig(drive: &Drive) -> Result<Option<UnixStream>> {
    let table = MountTable::read()?;
    let shows_top = |other: &&Drive| {
        let on_top = table.at(&other.mountpoint).and_then(|mounted| mounted.drive.as_ref());
        on_top.is_some_and(|top| top.device == drive.device && top.root.parent().is_none())
    };
    let failure = |kind, cause: &str| {
        Error::new(kind, format!("cannot reach the daemon of the drive at {}: {cause}", drive.mountpoint.display()))
    };
    match table.drives().find(shows_top).map(connect) {
        Some(Ok(socket)) => Ok(Some(socket)),
        _ if drive.is_dead() => Ok(None),
        Some(Err(error)) => Err(match Errno::from_io_error(&error) {
            Some(Errno::NOTTY | Errno::NOSYS) => failure(ErrorKind::Io, "it takes no commands from another namespace")
                .hint("it is an older dmsfs, or still starting"),
            Some(Errno::ACCESS) => failure(ErrorKind::Denied, "it serves only the user who mounted it"),
            _ => failure(ErrorKind::Io, &error.to_string()),
        }),
        None => Err(failure(ErrorKind::Denied, "only a part of the drive is mounted here")
            .hint("from another namespace, commands need a mount of the drive's top folder")),
    }
}

fn connect(drive: &Drive) -> io::Result<UnixStream> {
    let top = rustix::fs::open(&drive.mountpoint, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
    let found = rustix::fs::statx(&top, "", AtFlags::EMPTY_PATH | AtFlags::STATX_DONT_SYNC, StatxFlags::empty())?;
    if (found.stx_dev_major, found.stx_dev_minor) != drive.device {
        return Err(io::Error::other("something else has been mounted there"));
    }
    let mut buffer = [0; SIZE];
    let tunnel = exchange(&top, &FromClient { bytes: &[], has_ended: false, has_room: false }, &mut buffer)?.tunnel;
    match rustix::fs::fsetxattr(&top, WRITABLE_KEY, tunnel.to_string().as_bytes(), XattrFlags::empty()) {
        Ok(()) | Err(Errno::ROFS) => {}
        Err(errno) => return Err(errno.into()),
    }
    let (socket, inner) = UnixStream::pair()?;
    inner.set_nonblocking(true)?;
    // On a failure the socket closes, which its user reports as the daemon's end.
    thread::Builder::new().name("tunnel".into()).spawn(move || carry(&inner, &top))?;
    Ok(socket)
}

/// Neither direction waits for the other: the daemon reports progress while it takes an upload.
fn carry(mut socket: &UnixStream, top: &OwnedFd) -> io::Result<()> {
    let (mut outgoing, mut incoming, mut buffer) = (Vec::new(), Vec::new(), [0; SIZE]);
    let (mut has_ended, mut pause) = (false, Duration::ZERO);
    loop {
        let mut awaited = PollFlags::empty();
        awaited.set(PollFlags::IN, outgoing.is_empty() && !has_ended);
        awaited.set(PollFlags::OUT, !incoming.is_empty());
        let (mut asked, limit) = ([PollFd::new(&socket, awaited)], Timespec::try_from(pause).unwrap_or_default());
        retry_on_intr(|| poll(&mut asked, Some(&limit)))?;
        let ready = asked[0].revents();
        if ready.intersects(PollFlags::HUP | PollFlags::ERR) {
            return Ok(());
        }
        if ready.contains(PollFlags::IN) {
            let count = socket.read(&mut buffer[..ROOM])?;
            outgoing.extend_from_slice(&buffer[..count]);
            has_ended = count == 0;
        }
        if ready.contains(PollFlags::OUT) {
            incoming.drain(..socket.write(&incoming)?);
        }
        let packet = FromClient { bytes: &outgoing, has_ended, has_room: incoming.is_empty() };
        let answer = exchange(top, &packet, &mut buffer)?;
        if answer.has_ended {
            return Ok(());
        }
        outgoing.drain(..answer.taken.min(outgoing.len()));
        incoming.extend_from_slice(answer.bytes);
        let is_idle = answer.taken == 0 && answer.bytes.is_empty();
        pause = if is_idle { (pause * 2).clamp(SHORTEST_PAUSE, LONGEST_PAUSE) } else { Duration::ZERO };
    }
}

fn exchange<'a>(top: &OwnedFd, packet: &FromClient<'_>, buffer: &'a mut [u8; SIZE]) -> io::Result<FromDaemon<'a>> {
    postcard::to_slice(packet, buffer).map_err(io::Error::other)?;
    // SAFETY: the descriptor is on a FUSE mount, where the kernel reads and writes only as many bytes as the ioctl's
    // number says, which is the size of the buffer. Any bytes are valid there.
    unsafe { ioctl(top, Updater::<EXCHANGE, _>::new(buffer)) }?;
    postcard::from_bytes(buffer).map_err(io::Error::other)
}
