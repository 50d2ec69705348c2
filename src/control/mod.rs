//! The door for commands: a Unix socket served by a mounted store's daemon, and its client.
//!
//! The socket has an abstract name, so every user reaches it without access to the store's files. The name has a
//! random part, bound before the mount table publishes it, so nobody can take it first. Each side learns the other's
//! uid from the kernel. From another namespace the connection goes over the mount instead; see `tunnel`. With nothing
//! mounted, the client runs the same commands in its own process.

mod admission;
mod audit;
mod call;
mod client;
mod commands;
mod discovery;
mod drive;
mod frame;
mod message;
mod mount_table;
mod outbox;
mod peer;
mod remote;
mod server;
mod session;
mod stream;
mod tunnel;
mod watcher;

pub use audit::record::AuditRecord;
pub use audit::words::directory_line;
pub use client::{Client, ProgressDisplay};
pub use discovery::open_store;
pub use drive::{Address, Drive};
pub use message::{Condition, Status};
pub use mount_table::MountTable;
pub use server::{Server, Serving};
pub use tunnel::Tunnels;
