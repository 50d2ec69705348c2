//! `check`: finding damage, and mending what can be mended without widening a right or dropping a byte.
//!
//! It reads snapshots and mends in short transactions, so that a mounted store goes on working.

pub mod blobs;
pub mod checker;
pub mod checking;
pub mod lost_commits;
pub mod report;
pub mod tree;
