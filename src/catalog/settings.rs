//! What an administrator has set for the whole store.

use std::sync::Arc;

use super::change::Change;
use super::error::Result;
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;

impl ReadTx<'_> {
    pub fn setting(&self, key: &str) -> Result<Option<String>> {
        self.value("SELECT value FROM settings WHERE key = ?1", values![key])
    }

    /// Each added pattern, with the word for how a file must be created to match it.
    pub fn side_patterns(&self) -> Result<Arc<[(String, String)]>> {
        if let Some(patterns) = &self.cache().side_patterns {
            return Ok(Arc::clone(patterns));
        }
        let sql = "SELECT pattern, creation FROM side_patterns ORDER BY pattern";
        let patterns = self.rows(sql, values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(Arc::clone(self.cache().side_patterns.insert(patterns.into())))
    }
}

impl WriteTx<'_> {
    pub fn put_setting(&self, key: &str, value: &str) -> Result<()> {
        let before = self.setting(key)?;
        self.execute("INSERT OR REPLACE INTO settings VALUES (?1, ?2)", values![key, value])?;
        self.announce(Change::Setting { key: key.to_owned(), before, after: value.to_owned() });
        Ok(())
    }

    /// Adds a pattern, or with `None` removes it.
    pub fn put_side_pattern(&self, pattern: &str, creation: Option<&str>) -> Result<()> {
        let before = self.value("SELECT creation FROM side_patterns WHERE pattern = ?1", values![pattern])?;
        self.forget_rules();
        match creation {
            Some(word) => self.execute("INSERT OR REPLACE INTO side_patterns VALUES (?1, ?2)", values![pattern, word]),
            None => self.execute("DELETE FROM side_patterns WHERE pattern = ?1", values![pattern]),
        }?;
        self.announce(Change::SidePattern { pattern: pattern.to_owned(), before, after: creation.map(str::to_owned) });
        Ok(())
    }
}
