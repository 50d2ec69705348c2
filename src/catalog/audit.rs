//! The audit log's rows.

use std::ops::RangeInclusive;

use jiff::Timestamp;

use super::statement::{Statement, time, values};
use super::{Actor, NodeId, ReadTx, Result, WriteTx};

const INSERT: &str =
    "INSERT INTO audit (time, actor, uid, action, node, path, route, override, detail) VALUES (?,?,?,?,?,?,?,?,?)";

#[derive(Clone, Debug)]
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

impl ReadTx<'_> {
    /// Adds a row, which commits with the transaction.
    pub fn log(&self, row: AuditRow) {
        let AuditRow { time, actor, uid, action, node, path, route, is_override, detail } = row;
        let values = values![time, actor, uid, action, node, path, route, is_override, detail];
        self.defer(Statement { sql: INSERT, values, row: None });
    }

    /// From the number of the oldest row to that of the newest.
    pub fn audit_numbers(&self) -> Result<RangeInclusive<i64>> {
        let oldest = self.value("SELECT id FROM audit ORDER BY id LIMIT 1", values![])?;
        let newest = self.value("SELECT id FROM audit ORDER BY id DESC LIMIT 1", values![])?;
        Ok(oldest.unwrap_or(1)..=newest.unwrap_or(0))
    }

    /// How many of the `among` oldest rows were written before a moment.
    pub fn audit_rows_before(&self, moment: Timestamp, among: i64) -> Result<i64> {
        let sql = "SELECT count(*) FROM (SELECT time FROM audit ORDER BY id LIMIT ?2) AS oldest WHERE time < ?1";
        Ok(self.value(sql, values![moment, among])?.unwrap_or(0))
    }

    /// The rows with these numbers that were written at these times.
    pub fn audit_rows(&self, numbers: RangeInclusive<i64>, times: RangeInclusive<Timestamp>) -> Result<Vec<AuditRow>> {
        let sql = "SELECT * FROM audit WHERE id BETWEEN ?1 AND ?2 AND time BETWEEN ?3 AND ?4 ORDER BY id";
        self.rows(sql, values![*numbers.start(), *numbers.end(), *times.start(), *times.end()], |row| {
            Ok(AuditRow {
                time: time(row, 1)?,
                actor: row.get(2)?,
                uid: row.get(3)?,
                action: row.get(4)?,
                node: row.get(5)?,
                path: row.get(6)?,
                route: row.get(7)?,
                is_override: row.get(8)?,
                detail: row.get(9)?,
            })
        })
    }
}

impl WriteTx<'_> {
    /// Removes what [`ReadTx::audit_rows_before`] counts.
    pub fn remove_audit_rows_before(&self, moment: Timestamp, among: i64) -> Result<()> {
        let sql = "DELETE FROM audit WHERE time < ?1 AND id IN (SELECT id FROM audit ORDER BY id LIMIT ?2)";
        self.execute(sql, values![moment, among])
    }
}
