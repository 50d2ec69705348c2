//! Change records as rows of `changes`.

use rusqlite::types::FromSqlError;

use super::change::ChangeRecord;
use super::codec::{decode, encode};
use super::node::Stamp;
use super::statement::{Row, Statement, nanoseconds, time, values};

pub const NEWEST: &str = "SELECT coalesce(max(number), 0) FROM changes";
/// Takes a cursor, and how many records are wanted.
pub const AFTER: &str = "SELECT * FROM changes WHERE number > ?1 ORDER BY number LIMIT ?2";

pub fn insert(ChangeRecord { number, made, changes }: &ChangeRecord) -> Statement {
    let values = values![*number, made.at, made.by, encode(changes, nanoseconds(made.at))];
    Statement { sql: "INSERT INTO changes VALUES (?,?,?,?)", values, row: None }
}

pub fn read(row: &Row<'_>) -> rusqlite::Result<ChangeRecord> {
    let changes = decode(&row.get::<Vec<u8>>(3)?, row.get(1)?).ok_or(FromSqlError::InvalidType)?;
    Ok(ChangeRecord { number: row.get(0)?, made: Stamp { by: row.get(2)?, at: time(row, 1)? }, changes })
}
