//! The daemon's listening socket.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::admission::Admission;
use super::drive::Address;
use super::message::Status;
use super::peer::Peer;
use super::session::{self, Service};
use super::tunnel::Tunnels;
use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;

/// The pause after a failed `accept`, which would fail again at once while descriptors are short.
const BACK_OFF: Duration = Duration::from_millis(50);

/// A socket that has its name. Clients that come before `serve` wait for it.
pub struct Server(UnixListener);

/// A socket that is answering.
pub struct Serving {
    door: Arc<Door>,
    acceptor: JoinHandle<()>,
}

struct Door {
    listener: UnixListener,
    closed: AtomicBool,
    admission: Arc<Admission>,
    service: Service,
}

impl Server {
    pub fn bind(address: &Address) -> io::Result<Server> {
        UnixListener::bind_addr(&SocketAddr::from_abstract_name(address.socket_name())?).map(Server)
    }

    pub fn serve(self, dms: Arc<Dms>, status: Status) -> io::Result<Serving> {
        let (closed, admission, health) = Default::default();
        let door = Arc::new(Door { listener: self.0, closed, admission, service: Service { dms, status, health } });
        let accepting = Arc::clone(&door);
        let acceptor = thread::Builder::new().name("control".into()).spawn(move || accepting.accept_all())?;
        Ok(Serving { door, acceptor })
    }
}

impl Serving {
    /// The other way in, which the drive is to feed.
    pub fn tunnels(&self) -> Tunnels {
        let door = Arc::downgrade(&self.door);
        Tunnels::new(Box::new(move |socket, peer, may_run| {
            door.upgrade().inspect(|door| door.take(socket, Ok(peer), may_run));
        }))
    }

    /// Takes no more commands, and returns when those under way have ended.
    pub fn stop(self) -> io::Result<()> {
        self.door.closed.store(true, Ordering::SeqCst);
        // This makes a waiting `accept` return.
        rustix::net::shutdown(&self.door.listener, rustix::net::Shutdown::Both)?;
        let joined = self.acceptor.join();
        self.door.admission.clear();
        joined.map_err(|_| io::Error::other("the thread that accepts commands had failed"))
    }
}

impl Door {
    fn accept_all(self: &Arc<Self>) {
        loop {
            let accepted = self.listener.accept();
            if self.closed.load(Ordering::SeqCst) {
                return;
            }
            match accepted {
                Ok((socket, _)) => {
                    let peer = Peer::of(&socket);
                    self.take(socket, peer, Arc::new(true.into()));
                }
                Err(error) => {
                    log::warn!("cannot accept a command: {error}");
                    thread::sleep(BACK_OFF);
                }
            }
        }
    }

    fn take(self: &Arc<Self>, socket: UnixStream, peer: io::Result<Peer>, may_run: Arc<AtomicBool>) {
        let socket = Arc::new(socket);
        let started = peer.map_err(Error::from).and_then(|peer| self.start(&socket, peer, may_run));
        // A new socket's buffer is empty, so a refusal never waits for the client.
        started.unwrap_or_else(|error| session::refuse(&socket, error));
    }

    fn start(self: &Arc<Self>, socket: &Arc<UnixStream>, peer: Peer, may_run: Arc<AtomicBool>) -> Result<()> {
        let owner = rustix::process::geteuid().as_raw();
        if !self.service.status.allow_other && peer.uid != owner && peer.uid != 0 {
            return Err(Error::new(ErrorKind::Denied, format!("this drive serves only uid {owner}, who mounted it"))
                .hint("mount it as root, or with -o allow_other"));
        }
        let slot = self.admission.admit(peer.uid, socket)?;
        // Only after the admission, so that `stop` either waits for this command or has kept it out.
        if self.closed.load(Ordering::SeqCst) {
            return Err(Error::new(ErrorKind::Busy, "the daemon is stopping"));
        }
        let (socket, door) = (Arc::clone(socket), Arc::clone(self));
        thread::Builder::new().name("command".into()).spawn(move || {
            session::serve(&socket, peer, &may_run, &door.service);
            drop(door);
            drop(slot);
        })?;
        Ok(())
    }
}
