//! A backup's catalog, changed in SQLite's own transactions: they can be of any size, and add nothing to the feed.

use std::io;
use std::path::Path;

use rusqlite::Connection;

use super::bookmark::{BOOKMARK, Bookmark, Doubts, STORE_ID, versions_in};
use super::edit::{AUDIT, Edit, FEED, key_of};
use super::logs::{Extent, newest, oldest};
use super::rows::{ALL_KEYS, Keys, Rows, query_sqlite};
use super::use_since::is_upkeep;
use crate::catalog::change::Change;
use crate::catalog::error::{Error, Result};
use crate::catalog::files::DATABASE_FILE;
use crate::catalog::handle::Catalog;
use crate::catalog::local::CHAIN_SETTING;
use crate::catalog::node::{NodeId, Version};
use crate::catalog::schema;
use crate::catalog::statement::{Value, run, values};
use crate::content::BlobId;

/// The caller has the store's lock. What is not committed is dropped with it.
pub struct Replica(Connection);

impl Rows for Replica {
    fn query(&self, sql: &str, values: Vec<Value>) -> Result<Vec<Vec<Value>>> {
        query_sqlite(&self.0, sql, values)
    }
}

impl Replica {
    /// Tells without upgrading the catalog.
    pub fn has_bookmark(store: &Path) -> Result<bool> {
        Ok(Self(schema::connect(&store.join(DATABASE_FILE))?).setting(BOOKMARK)?.is_some())
    }

    pub fn open(store: &Path) -> Result<Self> {
        // No commit of the journal may be replayed over what is written here.
        Catalog::open(store)?.checkpoint()?;
        let connection = schema::connect(&store.join(DATABASE_FILE))?;
        connection.execute_batch("PRAGMA cache_spill = ON; BEGIN")?;
        Ok(Self(connection))
    }

    pub fn commit(&self) -> Result<()> {
        Ok(self.0.execute_batch("COMMIT; BEGIN")?)
    }

    pub fn roll_back(&self) -> Result<()> {
        Ok(self.0.execute_batch(if self.0.is_autocommit() { "BEGIN" } else { "ROLLBACK; BEGIN" })?)
    }

    pub fn apply(&self, edit: Edit) -> Result<()> {
        let known = |name: &str| {
            let table = schema::tables()?.iter().find(|table| table.name == name);
            table.ok_or_else(|| Error::from(io::Error::other("the store has a table that this dmsfs does not know")))
        };
        // These two belong to the backup's own files.
        let own = values![CHAIN_SETTING, BOOKMARK];
        match edit {
            Edit::Clear { table, .. } if table == "settings" => {
                run(&self.0, "DELETE FROM settings WHERE key NOT IN (?1, ?2)", &own)?;
            }
            Edit::Clear { table, keys } => {
                let sql = format!("DELETE FROM {}", known(&table)?.name);
                match key_of(&table).zip(keys) {
                    Some((key, keys)) => {
                        let ends = values![*keys.start(), *keys.end()];
                        run(&self.0, &format!("{sql} WHERE {key} BETWEEN ?1 AND ?2"), &ends)?
                    }
                    None => run(&self.0, &sql, &[])?,
                };
            }
            Edit::Insert { table, rows } => {
                let sql = format!("INSERT INTO {table} VALUES ({})", vec!["?"; known(&table)?.columns.len()].join(","));
                let is_own = |row: &[Value]| table == "settings" && row.first().is_some_and(|key| own.contains(key));
                rows.iter().filter(|row| !is_own(row)).try_for_each(|row| run(&self.0, &sql, row).map(drop))?;
            }
            Edit::Counters(values) => drop(run(&self.0, "UPDATE counters SET next_id = ?1, deepest = ?2", &values)?),
            Edit::Blob(_) => {}
        }
        Ok(())
    }

    pub fn versions_of(&self, nodes: &[Keys]) -> Result<Vec<(NodeId, Version)>> {
        Ok(nodes.iter().map(|nodes| self.versions(nodes)).collect::<Result<Vec<_>>>()?.concat())
    }

    pub fn all_versions(&self) -> Result<Vec<(NodeId, Version)>> {
        self.versions(&ALL_KEYS)
    }

    pub fn rename_blob(&self, node: NodeId, from: BlobId, to: BlobId) -> Result<()> {
        run(&self.0, "UPDATE nodes SET blob = ?3 WHERE id = ?1 AND blob = ?2", &values![node, from, to])?;
        run(&self.0, "UPDATE versions SET blob = ?3 WHERE node = ?1 AND blob = ?2", &values![node, from, to])?;
        Ok(())
    }

    pub fn is_sound(&self) -> Result<bool> {
        Ok(self.query("PRAGMA integrity_check(1)", values![])? == [values!["ok"]])
    }

    /// Notes that the rows are the store's. One that could not be given its id gets no bookmark.
    pub fn mark_as_copied(&self, earlier: Option<&Bookmark>, doubts: Doubts) -> Result<()> {
        let feed = Extent::of(self, &FEED, earlier.map(|earlier| &earlier.feed))?;
        let audit = Extent::of(self, &AUDIT, earlier.and_then(|earlier| earlier.audit.as_ref()))?;
        match self.setting(STORE_ID)?.zip(feed) {
            Some((store, feed)) => {
                self.put_bookmark(&Bookmark { store, format: schema::FORMAT, settled: feed.last, feed, audit, doubts })
            }
            None => Ok(run(&self.0, "DELETE FROM settings WHERE key = ?1", &values![BOOKMARK]).map(drop)?),
        }
    }

    /// Takes all that has been changed since the copying for the backup's own work.
    pub fn mark_as_settled(&self) -> Result<()> {
        self.bookmark_past(|_| true)?.map_or(Ok(()), |bookmark| self.put_bookmark(&bookmark))
    }

    /// The bookmark, with what the backup has since done by itself. `None` if anything else has been changed.
    pub fn bookmark(&self) -> Result<Option<Bookmark>> {
        self.bookmark_past(is_upkeep)
    }

    pub fn put_bookmark(&self, bookmark: &Bookmark) -> Result<()> {
        let text = serde_json::to_string(bookmark).map_err(io::Error::other)?;
        Ok(run(&self.0, "INSERT OR REPLACE INTO settings VALUES (?1, ?2)", &values![BOOKMARK, text]).map(drop)?)
    }

    fn bookmark_past(&self, is_accepted: fn(&Change) -> bool) -> Result<Option<Bookmark>> {
        let Some(text) = self.setting(BOOKMARK)? else { return Ok(None) };
        let mut bookmark: Bookmark =
            serde_json::from_str(&text).map_err(|_| Error::Damaged(format!("its setting {BOOKMARK} is garbled")))?;
        let first = oldest(self, &FEED)?.unwrap_or(i64::MAX);
        let mut is_untouched = first <= bookmark.settled + 1;
        self.visit_changes(bookmark.settled, |record| {
            for change in &record.changes {
                is_untouched &= is_accepted(change);
                bookmark.doubts.add_rows_of(change);
                let (before, after) = versions_in(change);
                if before != after {
                    bookmark.doubts.blobs.extend(before.map(|version| version.blob));
                }
            }
        })?;
        bookmark.settled = newest(self, &FEED)?.unwrap_or(0);
        // A mounted backup prunes its logs too.
        bookmark.feed.first = first.min(bookmark.feed.last + 1);
        bookmark.audit = match bookmark.audit.zip(oldest(self, &AUDIT)?) {
            Some((mut audit, first)) if audit.is_part_of(self, &AUDIT)? => {
                audit.first = first;
                Some(audit)
            }
            _ => None,
        };
        Ok(is_untouched.then_some(bookmark))
    }
}
