//! Copying a whole catalog into a new one, whichever engine each is on.

use super::error::Result;
use super::handle::Catalog;
use super::read_tx::ReadTx;
use super::schema;
use super::statement::{Statement, Value, values};

const PAGE: u32 = 20_000;

pub fn copy_into(tx: &ReadTx<'_>, target: &Catalog) -> Result<()> {
    let write = |sql: &'static str, rows: Vec<Vec<Value>>| {
        let transaction = target.write()?;
        rows.into_iter().for_each(|values| transaction.defer_change(Statement { sql, values, row: None }));
        transaction.commit_copy()?;
        drop(transaction);
        target.checkpoint()
    };
    let read = |sql: &str, values, width| tx.rows(sql, values, |row| (0..width).map(|at| row.get(at)).collect());
    write(
        "UPDATE counters SET next_id = ?1, deepest = ?2",
        read("SELECT next_id, deepest FROM counters", values![], 2)?,
    )?;
    write("DELETE FROM holders", vec![values![]])?;
    write("DELETE FROM changes", vec![values![]])?;
    for table in schema::tables()?.iter().filter(|table| table.name != "counters") {
        for page in 0_u32.. {
            let rows = read(&table.select_page, values![PAGE, page * PAGE], table.width)?;
            if rows.is_empty() {
                break;
            }
            write(&table.insert, rows)?;
        }
    }
    Ok(())
}
