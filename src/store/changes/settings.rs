//! Changing what holds for the whole store.

use jiff::Timestamp;

use crate::acl::{Activity, Definition, Grant};
use crate::catalog::{self, QuotaScope};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{
    ChangeActivities, ChangePatterns, ChangeQuotas, ChangeSettings, Object, Permit, PruneStore, true_path,
};
use crate::store::audit::deed::{ActivityRecord, Deed};
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

pub fn put_setting(tx: &WriteTx<'_, impl Memory>, _: Permit<ChangeSettings>, key: &str, value: &str) -> Result<()> {
    tx.make_durable();
    Ok(catalog::put_setting(&tx.catalog, key, value)?)
}

/// Adds a side-file pattern, or with `None` removes it.
pub fn put_pattern(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<ChangePatterns>,
    pattern: &str,
    creation: Option<&str>,
) -> Result<()> {
    catalog::put_side_pattern(&tx.catalog, pattern, creation)?;
    tx.make_durable();
    let deed = if creation.is_some() { Deed::AddedPattern } else { Deed::RemovedPattern };
    tx.record_general(deed(pattern.to_owned()))
}

pub fn insert_activity(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<ChangeActivities>,
    definition: &Definition,
) -> Result<()> {
    catalog::insert_activity(&tx.catalog, definition)?;
    tx.make_durable();
    tx.record_general(Deed::AddedActivity(ActivityRecord::of(tx, definition)))
}

pub fn delete_activity(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<ChangeActivities>,
    definition: &Definition,
) -> Result<()> {
    withdraw(tx, definition.activity, &definition.name)?;
    catalog::delete_activity(&tx.catalog, definition.activity)?;
    tx.make_durable();
    tx.record_general(Deed::RemovedActivity(ActivityRecord::of(tx, definition)))
}

/// Removes some of the oldest audit records, if they are from before a moment, and returns how many.
pub fn remove_old_records(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<PruneStore>,
    before: Timestamp,
    most: i64,
) -> Result<u64> {
    let count = catalog::audit_rows_before(tx, before, most)?.unsigned_abs();
    if count > 0 {
        catalog::remove_audit_rows_before(&tx.catalog, before, most)?;
        tx.record_general(Deed::PrunedRecords { before, count })?;
    }
    Ok(count)
}

/// The same for the feed of changes.
pub fn remove_old_changes(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<PruneStore>,
    before: Timestamp,
    most: u32,
) -> Result<u64> {
    Ok(catalog::remove_changes_before(&tx.catalog, before, most)?)
}

/// Refuses while an entry in force names the activity. In the others (expired, in the trash, of a removed holder,
/// in a limit) it gives way to what it includes, since its number will go to the next new activity.
fn withdraw(tx: &WriteTx<'_, impl Memory>, activity: Activity, name: &str) -> Result<()> {
    let remainder = tx.activities.spelled_out(activity.into());
    for id in catalog::nodes_granting(tx, activity)? {
        let node = tx.node(id)?;
        let mut acl = node.acl.clone();
        for entry in &mut acl.entries {
            let Grant::Activities(granted) = entry.grant else { continue };
            if !granted.contains(activity) {
                continue;
            }
            let holder = catalog::holder(tx, entry.holder)?;
            if node.is_live() && !entry.has_expired(tx.now) && !holder.removed {
                let (holder, path) = (holder.name, true_path(tx, &node)?);
                let error = Error::new(ErrorKind::Busy, format!("{name} is in use by {holder} on {path}"));
                return Err(error.hint("dmsfs acl export dms:/ lists all entries; change those that name it"));
            }
            entry.grant = Grant::Activities((granted | remainder).without(activity));
        }
        tx.catalog.update(id, |node| node.acl = acl)?;
    }
    for id in catalog::nodes_with_limits(tx)? {
        let mut limits = tx.node(id)?.acl.limits.clone();
        for entry in limits.iter_mut().flat_map(|limit| &mut limit.acl.entries) {
            if let Grant::Activities(granted) = entry.grant
                && granted.contains(activity)
            {
                entry.grant = Grant::Activities((granted | remainder).without(activity));
            }
        }
        if limits != tx.node(id)?.acl.limits {
            tx.catalog.update(id, |node| node.acl.limits = limits)?;
        }
    }
    Ok(())
}

/// Sets a quota, or with `None` removes it. Returns what it was.
pub fn put_quota(
    tx: &WriteTx<'_, impl Memory>,
    _: Permit<ChangeQuotas>,
    scope: QuotaScope,
    new: Option<u64>,
) -> Result<Option<u64>> {
    // Setting a quota anew is the way to mend one that cannot be read.
    let quotas = catalog::quotas(tx).unwrap_or_default();
    let old = quotas.iter().find(|quota| quota.scope == scope).map(|quota| quota.bytes);
    catalog::put_quota(&tx.catalog, scope, new)?;
    tx.make_durable();
    match scope {
        QuotaScope::Folder(id) => tx.record(Deed::ChangedQuota { user: None, old, new }, &Object::direct(tx.node(id)?)),
        QuotaScope::User(id) => {
            tx.record_general(Deed::ChangedQuota { user: Some(catalog::holder(tx, id)?.name), old, new })
        }
    }?;
    Ok(old)
}
