//! The feed and the audit log: numbered rows that are added at one end and pruned at the other.

use serde::{Deserialize, Serialize};

use super::edit::Keyed;
use super::rows::{Keys, Rows};
use crate::catalog::error::Result;
use crate::catalog::statement::{Row, values};

/// Pruning takes rows by their time from among the oldest, so it can leave holes this far into a log.
const PRUNED_AMONG: u32 = 2048;
const MOST_GAPS: usize = 256;

/// How much of a log a backup has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub first: i64,
    pub last: i64,
    /// Of the last row, which has its time in nanoseconds. So it tells one history from another.
    digest: [u8; 32],
    /// The latest numbers that had no row. Hosts commit audit records out of order, so one may yet appear.
    gaps: Vec<Keys>,
}

impl Extent {
    /// `None` for an empty log. Gaps are looked for only after the `earlier` extent.
    pub fn of(rows: &impl Rows, log: &Keyed, earlier: Option<&Self>) -> Result<Option<Self>> {
        let (Some(first), Some(last)) = (oldest(rows, log)?, newest(rows, log)?) else { return Ok(None) };
        let Some(digest) = digest(rows, log, last)? else { return Ok(None) };
        let Keyed { name, key, .. } = log;
        let (mut gaps, from) = earlier.map_or((Vec::new(), first), |earlier| (earlier.gaps.clone(), earlier.last));
        let sql = format!(
            "SELECT own + 1, next - 1 FROM (SELECT {key} AS own, lead({key}) OVER (ORDER BY {key}) AS next FROM {name}
             WHERE {key} >= ?1) AS pairs WHERE next > own + 1"
        );
        for row in rows.query(&sql, values![from])? {
            gaps.push(Row::Shared(&row).get(0)?..=Row::Shared(&row).get(1)?);
        }
        gaps.retain(|gap| *gap.start() > first && *gap.end() < last);
        gaps.sort_by_key(|gap| *gap.start());
        gaps.dedup();
        gaps.drain(..gaps.len().saturating_sub(MOST_GAPS));
        Ok(Some(Self { first, last, digest, gaps }))
    }

    pub fn is_part_of(&self, rows: &impl Rows, log: &Keyed) -> Result<bool> {
        Ok(digest(rows, log, self.last)? == Some(self.digest))
    }

    /// The numbers at which a log that this is part of may differ from it.
    pub fn outdated_by(&self, rows: &impl Rows, log: &Keyed) -> Result<Vec<Keys>> {
        let Keyed { name, key, .. } = log;
        let sql = format!("SELECT {key} FROM {name} WHERE {key} <= ?1 ORDER BY {key} LIMIT ?2");
        let oldest = rows.numbers(&sql, values![self.last, PRUNED_AMONG])?;
        let mut ranges = vec![i64::MIN..=oldest.first().map_or(self.first, |first| self.first.max(*first)) - 1];
        let holes = oldest.iter().zip(oldest.iter().skip(1)).map(|(one, next)| one + 1..=next - 1);
        ranges.extend(holes.filter(|hole| !hole.is_empty()).chain(self.gaps.clone()));
        ranges.push(self.last + 1..=i64::MAX);
        Ok(disjoint(ranges))
    }
}

/// Joins the ranges that overlap.
fn disjoint(mut ranges: Vec<Keys>) -> Vec<Keys> {
    ranges.sort_by_key(|range| *range.start());
    ranges.dedup_by(|next, one| {
        let overlaps = next.start() <= one.end();
        if overlaps {
            *one = *one.start()..=*one.end().max(next.end());
        }
        overlaps
    });
    ranges
}

pub fn oldest(rows: &impl Rows, Keyed { name, key, .. }: &Keyed) -> Result<Option<i64>> {
    Ok(rows.numbers(&format!("SELECT {key} FROM {name} ORDER BY {key} LIMIT 1"), values![])?.pop())
}

pub fn newest(rows: &impl Rows, Keyed { name, key, .. }: &Keyed) -> Result<Option<i64>> {
    Ok(rows.numbers(&format!("SELECT {key} FROM {name} ORDER BY {key} DESC LIMIT 1"), values![])?.pop())
}

fn digest(rows: &impl Rows, Keyed { name, key, .. }: &Keyed, number: i64) -> Result<Option<[u8; 32]>> {
    let row = rows.query(&format!("SELECT * FROM {name} WHERE {key} = ?1"), values![number])?.pop();
    let bytes = row.map(|row| postcard::to_stdvec(&row)).transpose().map_err(std::io::Error::other)?;
    Ok(bytes.map(|bytes| blake3::hash(&bytes).into()))
}
