//! A document management system that mounts as a Linux drive.
//!
//! The product is the `dmsfs` command; the library exists for the binary and offers nothing else.

mod acl;
mod catalog;
mod cli;
mod content;
mod control;
mod error;
mod files;
mod fuse;
mod ops;
mod policy;
mod sources;
mod store;
#[cfg(test)]
mod tests;
mod upkeep;

pub use cli::main;
