//! The activities that a store has added.

use std::sync::Arc;

use rusqlite::types::FromSqlError;

use super::change::Change;
use super::error::Result;
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;
use crate::acl::{Activities, Activity, ActivitySet, Definition, Scope};

pub fn activities(tx: &ReadTx<'_>) -> Result<Arc<Activities>> {
    if let Some(activities) = &tx.cache().activities {
        return Ok(Arc::clone(activities));
    }
    let custom = tx.rows("SELECT * FROM activities ORDER BY number", values![], |row| {
        let set = |column| row.get::<i64>(column).map(|bits| ActivitySet::from_bits(bits as u64));
        let scope = |word: String| if word == "folder" { Scope::Folder } else { Scope::Document };
        Ok(Definition {
            activity: Activity::from_number(row.get(0)?).ok_or(FromSqlError::InvalidType)?,
            name: row.get(1)?,
            includes: set(2)?,
            included_in: set(3)?,
            scope: row.get::<Option<String>>(4)?.map(scope),
            guards: row.get(5)?,
        })
    })?;
    Ok(Arc::clone(tx.cache().activities.insert(Arc::new(Activities::new(custom)))))
}

pub fn insert_activity(tx: &WriteTx<'_>, definition: &Definition) -> Result<()> {
    let Definition { activity, name, includes, included_in, scope, guards } = definition.clone();
    let scope = scope.map(|scope| if scope == Scope::Folder { "folder" } else { "document" });
    let values = values![u32::from(activity.number()), name, includes.bits(), included_in.bits(), scope, guards];
    tx.forget_rules();
    tx.execute("INSERT INTO activities VALUES (?1, ?2, ?3, ?4, ?5, ?6)", values)?;
    tx.announce(Change::Activity { before: None, after: Some(definition.clone()) });
    Ok(())
}

/// No entry may name it any more.
pub fn delete_activity(tx: &WriteTx<'_>, activity: Activity) -> Result<()> {
    let before = activities(tx)?.definitions().iter().find(|known| known.activity == activity).cloned();
    tx.forget_rules();
    tx.execute("DELETE FROM activities WHERE number = ?1", values![u32::from(activity.number())])?;
    tx.announce(Change::Activity { before, after: None });
    Ok(())
}
