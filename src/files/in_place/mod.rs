//! Writing to a local store: programs write the blob itself, and its row follows.

pub mod backend;
pub mod beginning;
pub mod closing;
