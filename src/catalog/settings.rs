//! What an administrator has set for the whole store.

use std::sync::Arc;

use super::change::Change;
use super::error::Result;
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;

pub fn setting(tx: &ReadTx<'_>, key: &str) -> Result<Option<String>> {
    tx.value("SELECT value FROM settings WHERE key = ?1", values![key])
}

/// Each added pattern, with the word for how a file must be created to match it.
pub fn side_patterns(tx: &ReadTx<'_>) -> Result<Arc<[(String, String)]>> {
    if let Some(patterns) = &tx.cache().side_patterns {
        return Ok(Arc::clone(patterns));
    }
    let sql = "SELECT pattern, creation FROM side_patterns ORDER BY pattern";
    let patterns = tx.rows(sql, values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
    Ok(Arc::clone(tx.cache().side_patterns.insert(patterns.into())))
}

pub fn put_setting(tx: &WriteTx<'_>, key: &str, value: &str) -> Result<()> {
    let before = setting(tx, key)?;
    tx.execute("INSERT OR REPLACE INTO settings VALUES (?1, ?2)", values![key, value])?;
    tx.announce(Change::Setting { key: key.to_owned(), before, after: value.to_owned() });
    Ok(())
}

/// Adds a pattern, or with `None` removes it.
pub fn put_side_pattern(tx: &WriteTx<'_>, pattern: &str, creation: Option<&str>) -> Result<()> {
    let before = tx.value("SELECT creation FROM side_patterns WHERE pattern = ?1", values![pattern])?;
    tx.forget_rules();
    match creation {
        Some(word) => tx.execute("INSERT OR REPLACE INTO side_patterns VALUES (?1, ?2)", values![pattern, word]),
        None => tx.execute("DELETE FROM side_patterns WHERE pattern = ?1", values![pattern]),
    }?;
    tx.announce(Change::SidePattern { pattern: pattern.to_owned(), before, after: creation.map(str::to_owned) });
    Ok(())
}
