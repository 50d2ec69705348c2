//! The names of SQLite's journal, WAL and shm files, which show on every route to their database.

use crate::catalog::{Name, Node, Role};

const ENDINGS: [&[u8]; 3] = [b"-journal", b"-wal", b"-shm"];

/// The database's name and the rest, if SQLite would make a file of this name.
pub fn split_database_file(name: &Name) -> Option<(&[u8], &'static [u8])> {
    ENDINGS.into_iter().find_map(|ending| Some((name.as_bytes().strip_suffix(ending)?, ending)))
}

pub fn belongs_to_database(file: &Node, database: &Node) -> bool {
    file.role == Role::Side(Some(database.id))
        && file.parent == database.parent
        && split_database_file(&file.name).is_some_and(|(stem, _)| stem == database.name.as_bytes())
}
