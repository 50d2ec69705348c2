//! Counting what the quotas have used. One count, on a snapshot, serves them all.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use rustc_hash::FxHashMap;

use crate::catalog::{self, Actor, NodeId, QuotaScope};
use crate::error::Result;
use crate::files::memory::meter::{Count, Sums, add};
use crate::files::state::{Dms, ReadTx};
use crate::files::written::as_written;
use crate::policy::limits;

/// While the store changes, it is counted this often at most, and for a fiftieth of the time.
const INTERVAL: Duration = Duration::from_secs(5);
const REST_PER_COUNT: u32 = 50;

/// Returns once the meter has all that was committed before the call.
pub fn count_quotas(dms: &Dms) -> Result<()> {
    count_scopes(dms, None)
}

/// For a quota that is about to be set, so that nobody who writes under it has to wait for its first count.
pub fn count_ahead(dms: &Dms, scope: QuotaScope) -> Result<()> {
    count_scopes(dms, Some(scope))
}

fn count_scopes(dms: &Dms, coming: Option<QuotaScope>) -> Result<()> {
    let asked = Instant::now();
    let mut last = dms.files.meter.last_count.lock();
    if let Some(last) = &*last {
        if last.began >= asked && coming.is_none() {
            return Ok(());
        }
        // Somebody who is refused again and again must not keep a core busy.
        std::thread::sleep((2 * last.took).saturating_sub(last.began.elapsed()));
    }
    let (began, open) = (Instant::now(), dms.files.meter.begin_count());
    let (sums, change) = dms.snapshot(&dms.itself(), |tx| Ok((count(tx, &open, coming)?, tx.newest_change()?)))?;
    dms.files.meter.end_count(sums);
    *last = Some(Count { change, began, took: began.elapsed() });
    Ok(())
}

pub fn count_quotas_if_due(dms: &Dms) -> Result<()> {
    let has_rested = |last: &Count| last.began.elapsed() > INTERVAL.max(REST_PER_COUNT * last.took);
    let counted = match dms.files.meter.last_count.try_lock().as_deref() {
        Some(last) if last.as_ref().is_none_or(has_rested) => last.as_ref().map(|last| last.change),
        _ => return Ok(()),
    };
    let is_idle = dms.read(&dms.itself(), |tx| Ok(catalog::quotas(tx)?.is_empty()))?;
    dms.files.meter.is_idle.store(is_idle, Ordering::Relaxed);
    if is_idle || dms.read(&dms.itself(), |tx| Ok(Some(tx.newest_change()?) == counted))? {
        return Ok(());
    }
    count_quotas(dms)
}

fn count(tx: &ReadTx<'_>, open: &[NodeId], coming: Option<QuotaScope>) -> Result<Sums> {
    let (mut sizes, mut sums) = (catalog::sizes_by_parent(tx)?, Sums::default());
    sizes.extend(unrecorded_sizes(tx, open)?);
    let parents = FxHashMap::from_iter(catalog::folder_parents(tx)?);
    for (mut holder, author, bytes) in sizes {
        author.user().into_iter().for_each(|user| add(&mut sums, QuotaScope::User(user), bytes));
        // Beyond the folders there may be a document and an annex.
        for _ in 0..limits::DEPTH + 3 {
            add(&mut sums, QuotaScope::Folder(holder), bytes);
            holder = match parents.get(&holder) {
                Some(parent) => *parent,
                None if holder == NodeId::NOWHERE => break,
                None if holder.is_node() => tx.find_node(holder)?.map_or(NodeId::NOWHERE, |document| document.parent),
                None => holder.annex(),
            };
        }
    }
    let quotas = catalog::quotas(tx)?;
    let scopes = quotas.iter().map(|quota| quota.scope).chain(coming);
    Ok(scopes.map(|scope| (scope, sums.get(&scope).copied().unwrap_or(0))).collect())
}

/// What writers have added to files whose rows do not say so yet.
fn unrecorded_sizes(tx: &ReadTx<'_>, open: &[NodeId]) -> Result<Vec<(NodeId, Actor, u64)>> {
    let mut sizes = Vec::new();
    for id in BTreeSet::from_iter(tx.nodes_being_written()?.iter().map(|node| node.id).chain(open.iter().copied())) {
        let Some(node) = tx.find_node(id)? else { continue };
        // Its blob may be gone since the snapshot was taken.
        let Ok(written) = as_written(tx, &node) else { continue };
        let both = node.version().zip(written.version());
        sizes.extend(both.map(|(row, file)| (node.parent, row.author, file.size.saturating_sub(row.size))));
    }
    Ok(sizes)
}
