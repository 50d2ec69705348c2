//! Writing to a shared store. Blobs in an object store never change, so an inode that is open for writing has a
//! draft on this host. Each `close` and `fsync` stores a snapshot of it first, and commits that second.

pub mod backend;
pub mod late;
pub mod opening;
pub mod sending;
pub mod table;
pub mod unsent;
