//! Finding what a backup lacks, and sending its rows.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::bookmark::{Bookmark, Doubts, STORE_ID, versions_in};
use super::edit::{AUDIT, Edit, FEED, Keyed, NeededBlob, OF_HOLDERS, OF_NODES, key_of};
use super::logs::{Extent, oldest};
use super::moment::Moment;
use super::rows::{ALL_KEYS, Keys, PAGE, Rows};
use crate::catalog::change::Change;
use crate::catalog::error::{Error, Result};
use crate::catalog::node::{NodeId, Version};
use crate::catalog::schema;
use crate::catalog::statement::values;
use crate::content::BlobId;

/// Keys that lie this close together are asked for in one query.
const NEAR: i64 = 4;

/// Why a backup cannot be updated from this store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mismatch {
    OtherStore,
    /// It has changes that the store has not, as when that was restored from an older backup.
    OtherHistory,
}

/// Why the feed does not tell what a backup lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Reread {
    FeedPruned,
    StoreRepaired,
    OtherFormat,
}

pub struct Difference<'a> {
    moment: Moment<'a>,
    /// `None` if all is to be sent.
    touched: Option<Touched>,
    pub reread: Option<Reread>,
}

struct Touched {
    doubts: Doubts,
    /// How much more often the feed has added these bytes under this name than removed them: 1 if the backup lacks
    /// them, and -1 if it has them and the store no more.
    balance: FxHashMap<(BlobId, [u8; 32]), i32>,
    feed: Extent,
    audit: Option<Extent>,
}

type Send<'a> = &'a mut dyn FnMut(Edit) -> Result<()>;

impl<'a> Difference<'a> {
    pub fn from_nothing(moment: Moment<'a>) -> Self {
        Self { moment, touched: None, reread: None }
    }

    pub fn since(moment: Moment<'a>, bookmark: Bookmark) -> Result<std::result::Result<Self, Mismatch>> {
        let Bookmark { store, format, feed, audit, mut doubts, .. } = bookmark;
        let all = |moment, reason| Ok(Ok(Self { moment, touched: None, reread: Some(reason) }));
        if moment.setting(STORE_ID)? != Some(store) {
            return Ok(Err(Mismatch::OtherStore));
        } else if oldest(&moment, &FEED)?.is_some_and(|oldest| oldest > feed.last) {
            return all(moment, Reread::FeedPruned);
        } else if !feed.is_part_of(&moment, &FEED)? {
            return Ok(Err(Mismatch::OtherHistory));
        } else if format != schema::FORMAT {
            return all(moment, Reread::OtherFormat);
        }
        let (mut balance, mut is_repaired) = (FxHashMap::default(), false);
        moment.visit_changes(feed.last, |record| {
            for change in &record.changes {
                is_repaired |= *change == Change::Repair;
                doubts.add_rows_of(change);
                let (before, after) = versions_in(change);
                for (version, count) in [(before, -1), (after, 1)] {
                    if let Some(Version { blob, checksum: Some(checksum), .. }) = version {
                        *balance.entry((*blob, *checksum)).or_default() += count;
                    }
                }
            }
        })?;
        if is_repaired {
            return all(moment, Reread::StoreRepaired);
        }
        // The audit log is numbered anew when a store becomes a shared one.
        let audit = match audit {
            Some(audit) if audit.is_part_of(&moment, &AUDIT)? => Some(audit),
            _ => None,
        };
        Ok(Ok(Self { moment, touched: Some(Touched { doubts, balance, feed, audit }), reread: None }))
    }

    /// In the order of their names.
    pub fn needed_blobs(&self) -> Result<Vec<NeededBlob>> {
        let (mut needed, twins) = (Vec::new(), self.touched.as_ref().map(Touched::twins).unwrap_or_default());
        for nodes in self.node_ranges() {
            for (node, version) in self.moment.versions(&nodes)? {
                if self.touched.as_ref().is_none_or(|touched| touched.is_lacking(node, &version)) {
                    let twin = version.checksum.and_then(|checksum| twins.get(&checksum)).copied();
                    needed.push(NeededBlob { blob: version.blob, checksum: version.checksum, twin });
                }
            }
        }
        needed.sort_unstable_by_key(|needed| needed.blob);
        needed.dedup_by_key(|needed| needed.blob);
        Ok(needed)
    }

    pub fn send_rows(self, send: Send<'_>) -> Result<()> {
        let touched = self.touched.as_ref();
        let holders = touched.map_or(vec![ALL_KEYS], |touched| ranges(touched.doubts.holders.iter().copied()));
        let nodes = self.node_ranges();
        OF_NODES.iter().try_for_each(|table| self.send_ranges(table, &nodes, send))?;
        OF_HOLDERS.iter().try_for_each(|table| self.send_ranges(table, &holders, send))?;
        let (feed, audit) = (touched.map(|touched| &touched.feed), touched.and_then(|touched| touched.audit.as_ref()));
        for (log, held) in [(FEED, feed), (AUDIT, audit)] {
            let outdated = held.map_or(Ok(vec![ALL_KEYS]), |held| held.outdated_by(&self.moment, &log))?;
            self.send_ranges(&log, &outdated, send)?;
        }
        for table in schema::tables()?.iter().filter(|table| key_of(&table.name).is_none() && table.name != "counters")
        {
            send(Edit::Clear { table: table.name.clone(), keys: None })?;
            for page in 0_u32.. {
                let rows = self.moment.query(&table.select_page, values![8 * PAGE, 8 * PAGE * page])?;
                if rows.is_empty() {
                    break;
                }
                send(Edit::Insert { table: table.name.clone(), rows })?;
            }
        }
        let counters = self.moment.query("SELECT next_id, deepest FROM counters", values![])?.pop();
        send(Edit::Counters(counters.ok_or_else(|| Error::Damaged("it has no counters".to_owned()))?))
    }

    fn node_ranges(&self) -> Vec<Keys> {
        self.touched.as_ref().map_or(vec![ALL_KEYS], |touched| ranges(touched.doubts.nodes.iter().map(|node| node.0)))
    }

    fn send_ranges(&self, Keyed { name, key, order }: &Keyed, ranges: &[Keys], send: Send<'_>) -> Result<()> {
        // All go first, since one holder may have taken another's name.
        ranges.iter().try_for_each(|keys| send(Edit::Clear { table: (*name).to_owned(), keys: Some(keys.clone()) }))?;
        let table = schema::tables()?.iter().filter(|table| table.name == *name);
        let columns = Vec::from_iter(table.flat_map(|table| table.columns.iter().map(String::as_str))).join(", ");
        let sql =
            format!("SELECT {columns} FROM {name} WHERE {key} BETWEEN ?1 AND ?2 ORDER BY {order} LIMIT ?3 OFFSET ?4");
        for keys in ranges {
            // The key is the first column. A page goes on at the last one, past the rows of it that were sent.
            let (mut from, mut sent) = ((*keys.start()).into(), 0);
            loop {
                let rows =
                    self.moment.query(&sql, [vec![Clone::clone(&from)], values![*keys.end(), PAGE, sent]].concat())?;
                let Some(last) = rows.last().and_then(|row| row.first()).cloned() else { break };
                let of_last = rows.iter().filter(|row| row.first() == Some(&last)).count() as u32;
                (sent, from) = (of_last + if last == from { sent } else { 0 }, last);
                let is_full = rows.len() == PAGE as usize;
                send(Edit::Insert { table: (*name).to_owned(), rows })?;
                if !is_full {
                    break;
                }
            }
        }
        Ok(())
    }
}

impl Touched {
    /// Bytes with no checksum may have been written in place.
    fn is_lacking(&self, node: NodeId, version: &Version) -> bool {
        let is_new = |checksum| self.balance.get(&(version.blob, checksum)).is_some_and(|count| *count > 0);
        self.doubts.nodes.contains(&node)
            && (version.checksum.is_none_or(is_new) || self.doubts.blobs.contains(&version.blob))
    }

    /// A write in place makes a copy the earlier version, whose bytes the backup has under the old name.
    fn twins(&self) -> FxHashMap<[u8; 32], BlobId> {
        let held = self.balance.iter().filter(|((blob, _), count)| **count < 0 && !self.doubts.blobs.contains(blob));
        held.map(|((blob, checksum), _)| (*checksum, *blob)).collect()
    }
}

fn ranges(ascending: impl Iterator<Item = i64>) -> Vec<Keys> {
    let keys = Vec::from_iter(ascending);
    let runs = keys.chunk_by(|one, next| next.saturating_sub(*one) <= NEAR);
    runs.filter_map(|run| Some(*run.first()?..=*run.last()?)).collect()
}
