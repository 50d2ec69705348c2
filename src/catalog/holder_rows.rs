//! Holders as rows of `holders`, and of `staged_holders`, which begins with the same columns.

use super::holder::Holder;
use super::statement::{Row, Value, values};
use crate::acl::HolderName;

pub fn columns(holder: &Holder) -> Vec<Value> {
    let Holder { id, name, uid, personal, removed, source, source_id } = holder.clone();
    values![id, name.kind, name.name, uid, personal, removed, source, source_id]
}

pub fn read(row: &Row<'_>) -> rusqlite::Result<Holder> {
    Ok(Holder {
        id: row.get(0)?,
        name: HolderName { kind: row.get(1)?, name: row.get(2)? },
        uid: row.get(3)?,
        personal: row.get(4)?,
        removed: row.get(5)?,
        source: row.get(6)?,
        source_id: row.get(7)?,
    })
}
