//! What one ioctl carries, in either direction.

use serde::{Deserialize, Serialize};

/// An ioctl's number has 14 bits for its size, and 13 on some processors.
pub const SIZE: usize = 8000;
/// For the stream's bytes. The rest is ample for the other fields.
pub const ROOM: usize = SIZE - 32;
pub const EXCHANGE: rustix::ioctl::Opcode = rustix::ioctl::opcode::read_write::<[u8; SIZE]>(b'D', 0xd5);
/// Set to a tunnel's number, in decimal, through a writable mount.
pub const WRITABLE_KEY: &str = "user.dms.tunnel";

#[derive(Serialize, Deserialize)]
pub struct FromClient<'a> {
    pub bytes: &'a [u8],
    /// The client will send no more.
    pub has_ended: bool,
    pub has_room: bool,
}

#[derive(Serialize, Deserialize)]
pub struct FromDaemon<'a> {
    pub tunnel: u64,
    /// How many of the client's bytes were taken.
    pub taken: usize,
    pub bytes: &'a [u8],
    pub has_ended: bool,
}
