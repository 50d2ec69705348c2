//! The daemon's end of the tunnels: each is a pair of sockets, whose other end is served like any connection.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::io::{self, Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use rustix::io::Errno;

use super::packet::{EXCHANGE, FromClient, FromDaemon, ROOM, WRITABLE_KEY};
use crate::control::peer::Peer;

/// Has a connection served. Only while the flag is set may it do more than ask for the status.
type Serve = Box<dyn Fn(UnixStream, Peer, Arc<AtomicBool>) + Send + Sync>;

pub struct Tunnels {
    serve: Serve,
    /// By the handle of the open folder.
    open: Mutex<HashMap<u64, Arc<Tunnel>>>,
}

struct Tunnel {
    uid: u32,
    socket: UnixStream,
    is_writable: Arc<AtomicBool>,
}

impl Tunnels {
    pub(in crate::control) fn new(serve: Serve) -> Self {
        Self { serve, open: Mutex::default() }
    }

    /// Answers an ioctl on the top folder, without waiting. `None` if it is not ours.
    pub fn ioctl(
        &self,
        (uid, gid): (u32, u32),
        handle: u64,
        command: u32,
        input: &[u8],
    ) -> Option<io::Result<Vec<u8>>> {
        (command == EXCHANGE).then(|| {
            let packet = postcard::from_bytes(input).map_err(|_| Errno::INVAL)?;
            self.find_or_open(Peer { uid, gid, pid: 0 }, handle)?.exchange(handle, &packet)
        })
    }

    /// Answers the setting of an attribute on the top folder. `None` if it is not ours.
    pub fn set_attribute(&self, uid: u32, key: &[u8], value: &[u8]) -> Option<io::Result<()>> {
        (key == WRITABLE_KEY.as_bytes()).then(|| {
            let handle = str::from_utf8(value).ok().and_then(|text| text.parse().ok());
            let tunnel = handle.and_then(|handle| self.open.lock().get(&handle).cloned());
            tunnel.filter(|tunnel| tunnel.uid == uid).ok_or(Errno::PERM)?.is_writable.store(true, Ordering::SeqCst);
            Ok(())
        })
    }

    /// Hangs up, which cancels the command.
    pub fn close(&self, handle: u64) {
        self.open.lock().remove(&handle);
    }

    fn find_or_open(&self, peer: Peer, handle: u64) -> io::Result<Arc<Tunnel>> {
        match self.open.lock().entry(handle) {
            Entry::Occupied(known) if known.get().uid == peer.uid => Ok(Arc::clone(known.get())),
            // A descriptor that is handed on must not lend its first user's rights.
            Entry::Occupied(_) => Err(Errno::PERM.into()),
            Entry::Vacant(place) => {
                let ((socket, served), is_writable) = (UnixStream::pair()?, Arc::default());
                socket.set_nonblocking(true)?;
                (self.serve)(served, peer, Arc::clone(&is_writable));
                Ok(Arc::clone(place.insert(Arc::new(Tunnel { uid: peer.uid, socket, is_writable }))))
            }
        }
    }
}

impl Tunnel {
    fn exchange(&self, tunnel: u64, packet: &FromClient<'_>) -> io::Result<Vec<u8>> {
        let taken = match (&self.socket).write(packet.bytes) {
            Ok(count) => count,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => 0,
            // The command has ended, and its answer is still to be read.
            Err(_) => packet.bytes.len(),
        };
        if packet.has_ended {
            self.socket.shutdown(Shutdown::Write)?;
        }
        let mut bytes = [0; ROOM];
        let (count, has_ended) = match packet.has_room.then(|| (&self.socket).read(&mut bytes)) {
            None => (0, false),
            Some(Ok(count)) => (count, count == 0),
            Some(Err(error)) => (0, error.kind() != io::ErrorKind::WouldBlock),
        };
        postcard::to_stdvec(&FromDaemon { tunnel, taken, bytes: &bytes[..count], has_ended }).map_err(io::Error::other)
    }
}
