//! Queries that the store and its backup both run.

use std::ops::RangeInclusive;

use crate::catalog::change::ChangeRecord;
use crate::catalog::error::Result;
use crate::catalog::node::{NodeId, Version};
use crate::catalog::statement::{Row, Value, values};
use crate::catalog::{feed_rows, versions};

pub type Keys = RangeInclusive<i64>;

pub const ALL_KEYS: Keys = i64::MIN..=i64::MAX;
pub const PAGE: u32 = 512;

pub trait Rows {
    fn query(&self, sql: &str, values: Vec<Value>) -> Result<Vec<Vec<Value>>>;

    fn numbers(&self, sql: &str, values: Vec<Value>) -> Result<Vec<i64>> {
        self.query(sql, values)?.iter().map(|row| Ok(Row::Shared(row).get(0)?)).collect()
    }

    fn setting(&self, key: &str) -> Result<Option<String>> {
        let row = self.query("SELECT value FROM settings WHERE key = ?1", values![key])?.pop();
        Ok(row.map(|row| Row::Shared(&row).get(0)).transpose()?)
    }

    fn versions(&self, nodes: &Keys) -> Result<Vec<(NodeId, Version)>> {
        let sql = "SELECT id, number, blob, size, author, time, comment, checksum FROM nodes
                   WHERE blob IS NOT NULL AND id BETWEEN ?1 AND ?2
                   UNION ALL SELECT * FROM versions WHERE node BETWEEN ?1 AND ?2";
        let read = |row: Row<'_>| Ok((row.get(0)?, versions::read(&row, 1)?));
        self.query(sql, values![*nodes.start(), *nodes.end()])?.iter().map(|row| read(Row::Shared(row))).collect()
    }

    fn visit_changes(&self, mut after: i64, mut visit: impl FnMut(ChangeRecord)) -> Result<()> {
        while let page = self.query(feed_rows::AFTER, values![after, PAGE])?
            && !page.is_empty()
        {
            for row in page {
                let record = feed_rows::read(&Row::Shared(&row))?;
                after = record.number;
                visit(record);
            }
        }
        Ok(())
    }
}

pub fn query_sqlite(connection: &rusqlite::Connection, sql: &str, values: Vec<Value>) -> Result<Vec<Vec<Value>>> {
    let mut statement = connection.prepare_cached(sql)?;
    let width = statement.column_count();
    let rows =
        statement.query_map(rusqlite::params_from_iter(values), |row| (0..width).map(|at| row.get(at)).collect());
    Ok(rows?.collect::<rusqlite::Result<_>>()?)
}
