//! What transactions promise, on SQLite. Dropping a catalog without a checkpoint is a crash.

mod dry_runs;
mod feed;
mod fixture;
mod jobs;
mod snapshots;
mod undo;
