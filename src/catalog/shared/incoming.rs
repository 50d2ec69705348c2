//! Following the feed, for what other hosts have changed.

use super::link::Link;
use crate::catalog::cache::Cache;
use crate::catalog::change::{Change, NodeChange};
use crate::catalog::error::Result;
use crate::catalog::feed_rows;
use crate::catalog::statement::{Row, values};

/// To forget everything is cheaper than to follow more records than this, or more changes in one.
const MOST_RECORDS: i64 = 4096;
const MOST_CHANGES: usize = 10_000;

/// What another host's commit means for this host's kernel.
#[derive(Clone, Debug)]
pub enum Incoming {
    Nodes(Vec<NodeChange>),
    /// Anything may have changed.
    Unknown,
}

/// Brings the cache from the record of number `seen` to that of `newest`.
pub fn follow(link: &Link, cache: &parking_lot::Mutex<Cache>, seen: i64, newest: i64) -> Result<Vec<Incoming>> {
    let (count, mut records) = (newest - seen, Vec::new());
    if (1..=MOST_RECORDS).contains(&count) {
        let rows = link.run(&[(feed_rows::AFTER, &values![seen, count])])?.concat();
        records.extend(rows.iter().filter_map(|row| feed_rows::read(&Row::Shared(row)).ok()));
    }
    let can_follow =
        |changes: &[Change]| changes.len() <= MOST_CHANGES && !changes.iter().any(Change::affects_anything);
    let mut cache = cache.lock();
    if records.len() as i64 != count || !records.iter().all(|record| can_follow(&record.changes)) {
        cache.clear();
        return Ok(vec![Incoming::Unknown]);
    }
    records.iter().for_each(|record| cache.follow_other_host(&record.changes));
    let nodes = |changes: &[Change]| Incoming::Nodes(changes.iter().filter_map(Change::of_node).cloned().collect());
    Ok(records.iter().map(|record| nodes(&record.changes)).collect())
}
