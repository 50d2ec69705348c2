//! Who has sent a request.

use fuser::Request;

#[derive(Clone, Copy)]
pub struct Sender {
    pub uid: Option<u32>,
    pub gid: Option<u32>,
    /// That of the thread.
    pub pid: u32,
}

impl From<&Request> for Sender {
    fn from(request: &Request) -> Self {
        Self { uid: request.uid(), gid: request.gid(), pid: request.pid() }
    }
}
