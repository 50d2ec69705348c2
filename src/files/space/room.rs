//! Holding a caller to the quotas of a folder, and to their own. Store administrators are held to none.

use std::sync::Arc;

use super::counting::count_quotas;
use crate::catalog::{self, Node, NodeId, Quota, QuotaScope};
use crate::error::{Error, ErrorKind, Result};
use crate::files::memory::meter::Allowance;
use crate::files::state::{Dms, ReadTx};

/// Runs work that asks for room. The meter may be too high, so a refusal stands only after a new count.
pub fn with_room<T>(dms: &Dms, mut work: impl FnMut() -> Result<T>) -> Result<T> {
    match work() {
        Err(error) if error.kind == ErrorKind::OverQuota => count_quotas(dms).and_then(|()| work()),
        outcome => outcome,
    }
}

/// Requires that no quota is used up, in order to add something to a folder or to a document. Returns the quotas.
pub fn require_room(tx: &ReadTx<'_>, holder: &Arc<Node>) -> Result<Vec<Quota>> {
    let mut quotas = folder_quotas(tx, holder)?;
    quotas.extend(own_quota(tx)?);
    require_unfilled(tx, quotas)
}

/// A move adds nothing but to the folders that it enters.
pub fn require_room_for_move(tx: &ReadTx<'_>, node: &Arc<Node>, to: &Arc<Node>) -> Result<()> {
    let (left, mut entered) = (folder_quotas(tx, node)?, folder_quotas(tx, to)?);
    entered.retain(|quota| !left.contains(quota));
    require_unfilled(tx, entered).map(drop)
}

/// `None` if there are no quotas. `file` is the one that the bytes go to, if it is there already.
pub fn allowance_under(tx: &ReadTx<'_>, quotas: Vec<Quota>, file: Option<NodeId>) -> Option<Allowance> {
    (!quotas.is_empty()).then(|| tx.files.meter.allowance(quotas, file))
}

/// Not to be called within a transaction.
pub fn take_room(dms: &Dms, allowance: Option<&Allowance>, bytes: u64) -> Result<()> {
    allowance.map_or(Ok(()), |allowance| with_room(dms, || allowance.take(bytes).map_err(over)))
}

pub fn own_quota(tx: &ReadTx<'_>) -> Result<Option<Quota>> {
    let own = tx.identity.actor.user().map(QuotaScope::User);
    Ok(catalog::quotas(tx)?.iter().find(|quota| Some(quota.scope) == own).copied())
}

/// Those of a node and of the folders above it.
pub fn folder_quotas(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<Vec<Quota>> {
    let quotas = catalog::quotas(tx)?;
    if quotas.is_empty() {
        return Ok(Vec::new());
    }
    let mut above = tx.ancestry(node)?;
    if let Some(anchor) = above.last().map(|top| top.parent.annex()).filter(|anchor| anchor.is_node()) {
        above.extend(tx.ancestry(&tx.node(anchor)?)?);
    }
    let is_above = |quota: &&Quota| above.iter().any(|node| quota.scope == QuotaScope::Folder(node.id));
    Ok(quotas.iter().filter(is_above).copied().collect())
}

pub fn is_used_up(tx: &ReadTx<'_>, quota: &Quota) -> bool {
    tx.files.meter.used(quota.scope).is_none_or(|used| used >= quota.bytes)
}

fn require_unfilled(tx: &ReadTx<'_>, quotas: Vec<Quota>) -> Result<Vec<Quota>> {
    if tx.identity.is_administrator {
        return Ok(Vec::new());
    }
    match quotas.iter().find(|quota| is_used_up(tx, quota)) {
        Some(quota) => Err(over(*quota)),
        None => Ok(quotas),
    }
}

/// It names no folder and no figure, since the caller may not see all that counts.
fn over(quota: Quota) -> Error {
    let whose = if let QuotaScope::User(_) = quota.scope { "your quota" } else { "the folder's quota" };
    Error::new(ErrorKind::OverQuota, format!("{whose} has no room for that"))
        .hint("versions and the trash count too: see dmsfs usage, purge the trash, or ask a store administrator")
}
