//! Keeping a backup's catalog equal to the store's, by the rows that differ.
//!
//! The backup, a [`Replica`], keeps a [`Bookmark`] of how far it has the feed and the audit log. The store reads its
//! feed from there at one [`Moment`], learns which nodes and holders were touched, and sends their rows as [`Edit`]s.

mod bookmark;
mod difference;
mod edit;
mod logs;
mod moment;
mod replica;
mod rows;
mod use_since;

pub use bookmark::{Bookmark, Doubts, STORE_ID};
pub use difference::{Difference, Mismatch, Reread};
pub use edit::{Edit, NeededBlob};
pub use moment::Moment;
pub use replica::Replica;
