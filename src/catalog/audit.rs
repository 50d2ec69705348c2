//! The audit log's rows.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::statement::{Statement, time, values};
use super::{Actor, NodeId, ReadTx, Result, WriteTx};

const INSERT: &str =
    "INSERT INTO audit (time, actor, uid, action, node, path, route, override, detail) VALUES (?,?,?,?,?,?,?,?,?)";

/// Which index a query goes by.
#[derive(Clone, Copy)]
pub enum AuditSelection {
    All,
    Actor(Actor),
    Object(NodeId),
}

#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct AuditRow {
    pub time: Timestamp,
    pub actor: Actor,
    pub uid: u32,
    pub action: String,
    pub node: Option<NodeId>,
    /// Where the node stood at the time.
    pub path: Option<Vec<u8>>,
    pub route: Option<i64>,
    pub is_override: bool,
    pub detail: Option<String>,
}

/// Adds a row, which commits with the transaction.
pub fn log(tx: &ReadTx<'_>, row: AuditRow) {
    let AuditRow { time, actor, uid, action, node, path, route, is_override, detail } = row;
    let values = values![time, actor, uid, action, node, path, route, is_override, detail];
    tx.defer(Statement { sql: INSERT, values, row: None });
}

/// From the number of the oldest row to that of the newest.
pub fn audit_numbers(tx: &ReadTx<'_>) -> Result<RangeInclusive<i64>> {
    let oldest = tx.value("SELECT id FROM audit ORDER BY id LIMIT 1", values![])?;
    let newest = tx.value("SELECT id FROM audit ORDER BY id DESC LIMIT 1", values![])?;
    Ok(oldest.unwrap_or(1)..=newest.unwrap_or(0))
}

/// How many of the `among` oldest rows were written before a moment.
pub fn audit_rows_before(tx: &ReadTx<'_>, moment: Timestamp, among: i64) -> Result<i64> {
    let sql = "SELECT count(*) FROM (SELECT time FROM audit ORDER BY id LIMIT ?2) AS oldest WHERE time < ?1";
    Ok(tx.value(sql, values![moment, among])?.unwrap_or(0))
}

/// From the first to the last of the rows that were written at these times.
pub fn audit_numbers_during(tx: &ReadTx<'_>, times: &RangeInclusive<Timestamp>) -> Result<RangeInclusive<i64>> {
    // The sum keeps the engines from walking the rows in the order of their numbers.
    let sql = "SELECT coalesce(min(id + 0), 1), coalesce(max(id + 0), 0) FROM audit WHERE time BETWEEN ?1 AND ?2";
    let ends = tx.rows(sql, values![*times.start(), *times.end()], |row| Ok(row.get(0)?..=row.get(1)?))?;
    Ok(ends.into_iter().next().unwrap_or(RangeInclusive::new(1, 0)))
}

/// The first of the selected rows that have one of these numbers, each with its number.
pub fn audit_rows(
    tx: &ReadTx<'_>,
    selection: AuditSelection,
    numbers: RangeInclusive<i64>,
    most: u32,
) -> Result<Vec<(i64, AuditRow)>> {
    let mut values = values![*numbers.start(), *numbers.end(), most];
    let (sql, key) = match selection {
        AuditSelection::All => ("SELECT * FROM audit WHERE id BETWEEN ?1 AND ?2 ORDER BY id LIMIT ?3", values![]),
        AuditSelection::Actor(actor) => {
            ("SELECT * FROM audit WHERE actor = ?4 AND id BETWEEN ?1 AND ?2 ORDER BY id LIMIT ?3", values![actor])
        }
        AuditSelection::Object(node) => {
            ("SELECT * FROM audit WHERE node = ?4 AND id BETWEEN ?1 AND ?2 ORDER BY id LIMIT ?3", values![node])
        }
    };
    values.extend(key);
    tx.rows(sql, values, |row| {
        Ok((
            row.get(0)?,
            AuditRow {
                time: time(row, 1)?,
                actor: row.get(2)?,
                uid: row.get(3)?,
                action: row.get(4)?,
                node: row.get(5)?,
                path: row.get(6)?,
                route: row.get(7)?,
                is_override: row.get(8)?,
                detail: row.get(9)?,
            },
        ))
    })
}

/// Removes what [`ReadTx::audit_rows_before`] counts.
pub fn remove_audit_rows_before(tx: &WriteTx<'_>, moment: Timestamp, among: i64) -> Result<()> {
    let sql = "DELETE FROM audit WHERE time < ?1 AND id IN (SELECT id FROM audit ORDER BY id LIMIT ?2)";
    tx.execute(sql, values![moment, among])
}
