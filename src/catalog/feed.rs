//! Reading and pruning the feed of changes. Each commit writes its own record.

use jiff::Timestamp;

use super::change::ChangeRecord;
use super::error::{Error, Result};
use super::feed_rows;
use super::read_tx::ReadTx;
use super::statement::{time, values};
use super::write_tx::WriteTx;

/// At most `most` records, from number `cursor + 1` on. A cursor of 0 stands before the first.
pub fn changes_after(tx: &ReadTx<'_>, cursor: i64, most: u32) -> Result<Vec<ChangeRecord>> {
    let records = tx.rows(feed_rows::AFTER, values![cursor, most], feed_rows::read)?;
    match records.first() {
        Some(first) if first.number - 1 != cursor => Err(Error::Pruned { cursor, oldest: first.number }),
        _ => Ok(records),
    }
}

/// Removes at most `most` of the oldest records, and returns how many. It stops at the first that was not made
/// before `moment`, so as to leave no gap, and at the newest, from which the numbers go on.
pub fn remove_changes_before(tx: &WriteTx<'_>, moment: Timestamp, most: u32) -> Result<u64> {
    let sql = "SELECT number, time FROM changes WHERE number < ?1 ORDER BY number LIMIT ?2";
    let values = values![tx.newest_change()?, most];
    let oldest: Vec<(i64, Timestamp)> = tx.rows(sql, values, |row| Ok((row.get(0)?, time(row, 1)?)))?;
    let count = oldest.iter().take_while(|(_, made)| *made < moment).count();
    if let Some((last, _)) = oldest[..count].last() {
        tx.execute("DELETE FROM changes WHERE number <= ?1", values![*last])?;
    }
    Ok(count as u64)
}

/// The number and the time of the oldest record.
pub fn oldest_change(tx: &ReadTx<'_>) -> Result<Option<(i64, Timestamp)>> {
    let sql = "SELECT number, time FROM changes ORDER BY number LIMIT 1";
    Ok(tx.rows(sql, values![], |row| Ok((row.get(0)?, time(row, 1)?)))?.pop())
}

/// The cursor from which the records made after a moment follow.
pub fn cursor_at(tx: &ReadTx<'_>, moment: Timestamp) -> Result<i64> {
    let (mut low, mut high) = (oldest_change(tx)?.map_or(0, |(number, _)| number - 1), tx.newest_change()?);
    while low < high {
        let middle = high - (high - low) / 2;
        let made = tx.rows("SELECT time FROM changes WHERE number = ?1", values![middle], |row| time(row, 0))?;
        (low, high) = if made.iter().all(|made| *made <= moment) { (middle, high) } else { (low, middle - 1) };
    }
    Ok(low)
}
