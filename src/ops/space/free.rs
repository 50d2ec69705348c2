//! The figures for `df`.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rustix::fs::StatVfs;

use crate::catalog::{Quota, QuotaScope};
use crate::error::Result;
use crate::files::{Dms, ReadTx, count_quotas, folder_quotas, is_used_up, locate, visible_usage};
use crate::policy::{Caller, Location, Object, Route};

/// File managers ask often, so a figure is kept for so long, or for 20 times as long as it took to find.
const KEPT: Duration = Duration::from_secs(2);

/// Those of the store's disk, or of the smallest quota on a folder that the caller has come through. What the caller
/// cannot see is not among the used space.
pub fn free_space(dms: &Dms, caller: &Caller, location: Location) -> Result<StatVfs> {
    let mut disk = disk_space(dms)?;
    // `df` goes over all mounts, and should not wait for one whose servers are away.
    if dms.files.meter.is_idle.load(Ordering::Relaxed) {
        return Ok(disk);
    }
    let Some((quota, folder)) = dms.read(caller, |tx| smallest_quota(tx, location))? else { return Ok(disk) };
    if dms.read(caller, |tx| Ok(is_used_up(tx, &quota)))? {
        count_quotas(dms)?;
    }
    let is_full = dms.read(caller, |tx| Ok(is_used_up(tx, &quota)))?;
    let unused = quota.bytes.saturating_sub(seen_in(dms, caller, &folder)?);
    let blocks = |bytes: u64| bytes / disk.f_frsize.max(1);
    let available = if is_full { 0 } else { blocks(unused).min(disk.f_bavail) };
    (disk.f_blocks, disk.f_bfree, disk.f_bavail) = (blocks(quota.bytes), blocks(unused), available);
    Ok(disk)
}

pub fn disk_space(dms: &Dms) -> Result<StatVfs> {
    Ok(dms.content.space()?)
}

fn smallest_quota(tx: &ReadTx<'_>, location: Location) -> Result<Option<(Quota, Object)>> {
    let found = locate(tx, location)?;
    let mut shown = Vec::new();
    for quota in folder_quotas(tx, &found.object.node)?.into_iter().filter(|_| location.route == Route::Direct) {
        let QuotaScope::Folder(id) = quota.scope else { continue };
        let folder = tx.object(tx.node(id)?, Route::Direct)?;
        shown.extend((found.is_node() && folder.rights.sees()).then_some((quota, folder)));
    }
    Ok(shown.into_iter().min_by_key(|(quota, _)| quota.bytes))
}

fn seen_in(dms: &Dms, caller: &Caller, folder: &Object) -> Result<u64> {
    let (known, began) = (&dms.files.meter.visible, Instant::now());
    let key = (dms.read(caller, |tx| Ok(tx.identity.actor))?, folder.node.id);
    known.lock().retain(|_, (_, until)| *until > began);
    if let Some((bytes, _)) = known.lock().get(&key) {
        return Ok(*bytes);
    }
    let bytes = dms.snapshot(caller, |tx| Ok(visible_usage(tx, folder)?.all.total))?;
    known.lock().insert(key, (bytes, Instant::now() + KEPT.max(20 * began.elapsed())));
    Ok(bytes)
}
