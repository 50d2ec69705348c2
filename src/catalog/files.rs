//! The names of a local catalog's files.

pub const DATABASE_FILE: &str = "catalog.db";
pub const WAL_FILE: &str = "catalog.db-wal";
pub const JOURNAL_FILE: &str = "catalog.journal";

/// What a backup copies, in its order.
pub const CATALOG_FILES: [&str; 3] = [DATABASE_FILE, WAL_FILE, JOURNAL_FILE];
