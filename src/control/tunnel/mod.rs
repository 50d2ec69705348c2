//! A connection that travels over the mount, for a client that cannot reach the socket or cannot tell who holds it.
//!
//! The client opens the drive's top folder, and trades the bytes of an ordinary connection by an ioctl on it. The
//! kernel names the sender of each, in the daemon's user namespace, and delivers it to nobody but the daemon. The daemon
//! answers each at once, so a waiting client holds none of the drive's threads.
//!
//! A container must gain nothing by it. So a bind mount of a subfolder carries no commands, and a read-only one only
//! `status`. An ioctl does not tell through which mount it came: the client proves that its mount is writable by
//! setting an attribute, which the kernel would otherwise refuse.

mod client;
mod daemon;
mod packet;

pub(super) use client::dig;
pub use daemon::Tunnels;
