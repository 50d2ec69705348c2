//! The open connections, and the limits that keep one user from using up the daemon.

use std::collections::HashMap;
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::{Condvar, Mutex};

use crate::error::{Error, ErrorKind, Result};

const PER_USER: usize = 64;
/// Someone with a range of subordinate uids counts as many users.
const IN_ALL: usize = 1024;
/// How long running commands get to deliver their replies when the daemon stops.
const LAST_REPLIES: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Admission {
    open: Mutex<HashMap<u32, Vec<Arc<UnixStream>>>>,
    left: Condvar,
}

/// A connection's place, given up on drop.
pub struct ConnectionSlot {
    admission: Arc<Admission>,
    uid: u32,
    socket: Arc<UnixStream>,
}

impl Admission {
    pub fn admit(self: &Arc<Self>, uid: u32, socket: &Arc<UnixStream>) -> Result<ConnectionSlot> {
        let mut open = self.open.lock();
        let refusal = |message| Error::new(ErrorKind::Limit, message).hint("try again when some have finished");
        if open.get(&uid).is_some_and(|sockets| sockets.len() >= PER_USER) {
            return Err(refusal(format!("uid {uid} is already running {PER_USER} commands, the limit for one user")));
        }
        let runs_the_daemon = uid == 0 || uid == rustix::process::geteuid().as_raw();
        if !runs_the_daemon && open.values().map(Vec::len).sum::<usize>() >= IN_ALL {
            return Err(refusal(format!("the daemon is already running {IN_ALL} commands, its limit")));
        }
        open.entry(uid).or_default().push(Arc::clone(socket));
        Ok(ConnectionSlot { admission: Arc::clone(self), uid, socket: Arc::clone(socket) })
    }

    /// Hangs up on every client, and returns when no command is running.
    pub fn clear(&self) {
        let mut open = self.open.lock();
        // Shutting down fails only where the client has gone already.
        open.values().flatten().for_each(|socket| drop(socket.shutdown(Shutdown::Read)));
        self.left.wait_while_for(&mut open, |open| !open.is_empty(), LAST_REPLIES);
        open.values().flatten().for_each(|socket| drop(socket.shutdown(Shutdown::Both)));
        self.left.wait_while(&mut open, |open| !open.is_empty());
    }
}

impl Drop for ConnectionSlot {
    fn drop(&mut self) {
        let mut open = self.admission.open.lock();
        if let Some(sockets) = open.get_mut(&self.uid) {
            sockets.retain(|socket| !Arc::ptr_eq(socket, &self.socket));
            if sockets.is_empty() {
                open.remove(&self.uid);
            }
        }
        self.admission.left.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SOMEONE: u32 = 3_000_000;

    fn socket() -> Arc<UnixStream> {
        Arc::new(UnixStream::pair().unwrap().0)
    }

    #[test]
    fn a_user_at_the_limit_keeps_out_nobody_else_and_gets_back_in() {
        let admission = Arc::new(Admission::default());
        let mut slots: Vec<ConnectionSlot> =
            (0..PER_USER).map(|_| admission.admit(SOMEONE, &socket()).unwrap()).collect();
        assert_eq!(admission.admit(SOMEONE, &socket()).err().unwrap().kind, ErrorKind::Limit);
        assert!(admission.admit(SOMEONE + 1, &socket()).is_ok());
        slots.pop();
        assert!(admission.admit(SOMEONE, &socket()).is_ok());
    }

    #[test]
    fn root_gets_in_when_the_daemon_is_full() {
        let (admission, socket) = (Arc::new(Admission::default()), socket());
        let _slots: Vec<ConnectionSlot> =
            (1..=IN_ALL as u32).map(|n| admission.admit(SOMEONE + n, &socket).unwrap()).collect();
        assert_eq!(admission.admit(SOMEONE, &socket).err().unwrap().kind, ErrorKind::Limit);
        assert!(admission.admit(0, &socket).is_ok());
    }
}
