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
}

impl Server {
    pub fn bind(address: &Address) -> io::Result<Server> {
        UnixListener::bind_addr(&SocketAddr::from_abstract_name(address.socket_name())?).map(Server)
    }

    pub fn serve(self, dms: Arc<Dms>, status: Status) -> io::Result<Serving> {
        let door = Arc::new(Door { listener: self.0, closed: AtomicBool::new(false), admission: Arc::default() });
        let (accepting, service) = (Arc::clone(&door), Arc::new(Service { dms, status }));
        let acceptor = thread::Builder::new().name("control".into()).spawn(move || accepting.accept_all(&service))?;
        Ok(Serving { door, acceptor })
    }
}

impl Serving {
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
    fn accept_all(&self, service: &Arc<Service>) {
        loop {
            let accepted = self.listener.accept();
            if self.closed.load(Ordering::SeqCst) {
                return;
            }
            match accepted {
                Ok((socket, _)) => {
                    let socket = Arc::new(socket);
                    // A new socket's buffer is empty, so a refusal never waits for the client.
                    self.start(&socket, service).unwrap_or_else(|error| session::refuse(&socket, error));
                }
                Err(error) => {
                    log::warn!("cannot accept a command: {error}");
                    thread::sleep(BACK_OFF);
                }
            }
        }
    }

    fn start(&self, socket: &Arc<UnixStream>, service: &Arc<Service>) -> Result<()> {
        let peer = Peer::of(socket)?;
        let owner = rustix::process::geteuid().as_raw();
        if !service.status.allow_other && peer.uid != owner && peer.uid != 0 {
            return Err(Error::new(ErrorKind::Denied, format!("this drive serves only uid {owner}, who mounted it"))
                .hint("mount it as root, or with -o allow_other"));
        }
        let slot = self.admission.admit(peer.uid, socket)?;
        let (socket, service) = (Arc::clone(socket), Arc::clone(service));
        thread::Builder::new().name("command".into()).spawn(move || {
            session::serve(&socket, peer, &service);
            drop(service);
            drop(slot);
        })?;
        Ok(())
    }
}
