//! What transactions promise, on SQLite. Dropping a catalog without a checkpoint is a crash.

mod dry_runs;
mod fixture;
mod snapshots;
mod undo;
