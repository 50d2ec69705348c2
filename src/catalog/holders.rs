//! Holders and who is a member of which.

use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::change::Change;
use super::error::{Error, Result};
use super::holder::Holder;
use super::holder_rows::{self, read};
use super::read_tx::ReadTx;
use super::staged::{and_staged, job_in_force, staged_holder, staged_holders, staged_rows, unstage_holder};
use super::statement::values;
use super::write_tx::WriteTx;
use crate::acl::{HolderId, HolderKind, HolderName, Subject};

/// A holder that exists or once did.
pub fn holder(tx: &ReadTx<'_>, id: HolderId) -> Result<Holder> {
    let holder = pending_holder(tx, id)?.map_or_else(|| stored_holder(tx, id), |holder| Ok(Some(holder)))?;
    holder.ok_or_else(|| Error::Damaged(format!("holder {} is missing", id.0)))
}

fn stored_holder(tx: &ReadTx<'_>, id: HolderId) -> Result<Option<Holder>> {
    Ok(tx.rows("SELECT * FROM holders WHERE id = ?1", values![id], read)?.pop())
}

/// The holder, if its row is out of date.
fn pending_holder(tx: &ReadTx<'_>, id: HolderId) -> Result<Option<Holder>> {
    match tx.overlay().and_then(|overlay| overlay.holders.get(&id).cloned()) {
        None => Ok(staged_holder(tx, id)?.map(|(holder, _)| holder)),
        changed => Ok(changed),
    }
}

/// The first of the candidates that passes the test as it is now.
fn first_holder(tx: &ReadTx<'_>, candidates: Vec<Holder>, test: impl Fn(&Holder) -> bool) -> Result<Option<Holder>> {
    for candidate in candidates {
        let holder = pending_holder(tx, candidate.id)?.unwrap_or(candidate);
        if !holder.removed && test(&holder) {
            return Ok(Some(holder));
        }
    }
    Ok(None)
}

pub fn find_holder(tx: &ReadTx<'_>, name: &HolderName) -> Result<Option<Holder>> {
    let sql = "SELECT * FROM holders WHERE kind = ?1 AND name = ?2 AND removed = 0";
    let mut candidates = tx.rows(sql, values![name.kind, name.name.as_str()], read)?;
    let sql = "SELECT * FROM staged_holders WHERE job = ?1 AND kind = ?2 AND name = ?3";
    candidates.extend(staged_rows(tx, sql, values![name.kind, name.name.as_str()], read)?);
    candidates.extend(tx.overlay().and_then(|overlay| overlay.last_named(name)));
    first_holder(tx, candidates, |holder| holder.name == *name)
}

/// By name.
pub fn holders(tx: &ReadTx<'_>, kind: HolderKind) -> Result<Vec<Holder>> {
    let stored = tx.rows("SELECT * FROM holders WHERE kind = ?1 AND removed = 0", values![kind], read)?;
    let mut holders = with_pending_holders(tx, stored)?;
    holders.retain(|holder| holder.name.kind == kind && !holder.removed);
    holders.sort_unstable_by(|one, other| one.name.cmp(&other.name));
    Ok(holders)
}

/// Removed ones too.
pub fn holders_ever(tx: &ReadTx<'_>) -> Result<Vec<Holder>> {
    with_pending_holders(tx, tx.rows("SELECT * FROM holders", values![], read)?)
}

fn with_pending_holders(tx: &ReadTx<'_>, mut holders: Vec<Holder>) -> Result<Vec<Holder>> {
    let mut pending = FxHashMap::from_iter(staged_holders(tx)?.into_iter().map(|(holder, _)| (holder.id, holder)));
    pending.extend(tx.overlay().map(|overlay| overlay.holders.clone()).unwrap_or_default());
    holders.retain(|holder| !pending.contains_key(&holder.id));
    holders.extend(pending.into_values());
    Ok(holders)
}

/// Those that have a NoAuth entry in force, on any node.
pub fn holders_with_no_auth(tx: &ReadTx<'_>, now: Timestamp) -> Result<Vec<HolderId>> {
    let sql = "SELECT DISTINCT holder FROM entries WHERE activities = 0 AND (until IS NULL OR until > ?1)";
    let staged = "SELECT DISTINCT holder FROM staged_entries
                  WHERE job = ?1 AND activities = 0 AND (until IS NULL OR until > ?2)";
    and_staged(tx, tx.column(sql, values![now])?, staged, values![now])
}

/// Every pair of a container and its direct member.
pub fn memberships(tx: &ReadTx<'_>) -> Result<Vec<(HolderId, HolderId)>> {
    let pairs = |(member, containers): (_, Vec<_>)| containers.into_iter().map(move |holder| (holder, member));
    Ok(all_containers(tx)?.into_iter().flat_map(pairs).collect())
}

/// For each member, the holders that directly contain it.
pub fn all_containers(tx: &ReadTx<'_>) -> Result<FxHashMap<HolderId, Vec<HolderId>>> {
    let pairs = tx.rows("SELECT member, holder FROM memberships", values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let mut containers = FxHashMap::<HolderId, Vec<HolderId>>::default();
    pairs.into_iter().for_each(|(member, holder)| containers.entry(member).or_default().push(holder));
    containers.extend(staged_holders(tx)?.into_iter().map(|(holder, containers)| (holder.id, containers)));
    containers.extend(tx.overlay().map(|overlay| overlay.containers.clone()).unwrap_or_default());
    containers.retain(|_, containers| !containers.is_empty());
    Ok(containers)
}

pub fn user_with_uid(tx: &ReadTx<'_>, uid: u32) -> Result<Option<HolderId>> {
    if let Some(known) = tx.cache().users.get(&uid) {
        return Ok(known);
    }
    let mut candidates = tx.rows("SELECT * FROM holders WHERE uid = ?1 AND removed = 0", values![uid], read)?;
    let sql = "SELECT * FROM staged_holders WHERE job = ?1 AND uid = ?2";
    candidates.extend(staged_rows(tx, sql, values![uid], read)?);
    candidates.extend(tx.overlay().and_then(|overlay| overlay.last_with_uid(uid)));
    let user = first_holder(tx, candidates, |holder| holder.uid == Some(uid))?.map(|holder| holder.id);
    tx.cache().users.insert(uid, user);
    Ok(user)
}

/// The holders that directly contain `member`.
pub fn containers(tx: &ReadTx<'_>, member: HolderId) -> Result<Vec<HolderId>> {
    if let Some(changed) = tx.overlay().and_then(|overlay| overlay.containers.get(&member).cloned()) {
        return Ok(changed);
    }
    staged_holder(tx, member)?.map_or_else(|| stored_containers(tx, member), |(_, containers)| Ok(containers))
}

fn stored_containers(tx: &ReadTx<'_>, member: HolderId) -> Result<Vec<HolderId>> {
    tx.column("SELECT holder FROM memberships WHERE member = ?1", values![member])
}

pub fn subject(tx: &ReadTx<'_>, user: HolderId) -> Result<Arc<Subject>> {
    if let Some(known) = tx.cache().subjects.get(&user) {
        return Ok(known);
    }
    let subject = Arc::new(Subject::gather(user, |member| containers(tx, member))?);
    tx.cache().subjects.insert_weighing(user, Arc::clone(&subject), subject.holders().count());
    Ok(subject)
}

/// Adds or replaces holders. Among them, names and uids may change hands in any order.
pub fn put_holders(tx: &WriteTx<'_>, holders: &[Holder]) -> Result<()> {
    tx.forget_rules();
    if let Some(mut overlay) = tx.overlay_mut() {
        holders.iter().for_each(|holder| overlay.put_holder(holder));
        return Ok(());
    }
    if job_in_force(tx)?.is_some() {
        for holder in holders {
            write_staged_holders(tx, [rivals(tx, holder)?, vec![holder.id]].concat())?;
        }
    }
    write_holders(tx, holders)
}

fn write_holders(tx: &WriteTx<'_>, holders: &[Holder]) -> Result<()> {
    let mut changed = Vec::new();
    for holder in holders {
        let before = stored_holder(tx, holder.id)?;
        if before.as_ref() != Some(holder) {
            tx.announce(Change::Holder { before, after: holder.clone() });
            changed.push(holder);
        }
    }
    changed.iter().try_for_each(|holder| tx.execute("DELETE FROM holders WHERE id = ?1", values![holder.id]))?;
    let insert = "INSERT INTO holders VALUES (?,?,?,?,?,?,?,?)";
    changed.into_iter().try_for_each(|holder| tx.execute(insert, holder_rows::columns(holder)))
}

/// It must not be a member yet.
pub fn add_membership(tx: &WriteTx<'_>, holder: HolderId, member: HolderId) -> Result<()> {
    put_membership(tx, holder, member, true)
}

/// It must be a member.
pub fn remove_membership(tx: &WriteTx<'_>, holder: HolderId, member: HolderId) -> Result<()> {
    put_membership(tx, holder, member, false)
}

fn put_membership(tx: &WriteTx<'_>, holder: HolderId, member: HolderId, is_added: bool) -> Result<()> {
    tx.forget_rules();
    if tx.overlay().is_some() {
        let mut containers = containers(tx, member)?;
        containers.retain(|container| *container != holder);
        containers.extend(is_added.then_some(holder));
        if let Some(mut overlay) = tx.overlay_mut() {
            overlay.containers.insert(member, containers);
        }
        return Ok(());
    }
    write_staged_holders(tx, vec![member])?;
    write_membership(tx, holder, member, is_added)
}

fn write_membership(tx: &WriteTx<'_>, holder: HolderId, member: HolderId, is_added: bool) -> Result<()> {
    let sql = match is_added {
        true => "INSERT INTO memberships (holder, member) VALUES (?1, ?2)",
        false => "DELETE FROM memberships WHERE holder = ?1 AND member = ?2",
    };
    tx.execute(sql, values![holder, member])?;
    tx.announce(Change::Membership { holder, member, is_added });
    Ok(())
}

/// Moves those of the holders that have staged values in force to their rows. The cache has them already.
pub(super) fn write_staged_holders(tx: &WriteTx<'_>, mut waiting: Vec<HolderId>) -> Result<()> {
    let Some(job) = job_in_force(tx)?.filter(|_| tx.overlay.is_none()) else { return Ok(()) };
    let (mut seen, mut holders) = (FxHashSet::default(), Vec::new());
    while let Some(id) = waiting.pop() {
        if seen.insert(id)
            && let Some((holder, containers)) = staged_holder(tx, id)?
        {
            let old = FxHashSet::from_iter(stored_containers(tx, id)?);
            let new = FxHashSet::from_iter(containers);
            old.difference(&new).try_for_each(|left| write_membership(tx, *left, id, false))?;
            new.difference(&old).try_for_each(|joined| write_membership(tx, *joined, id, true))?;
            unstage_holder(tx, job, id)?;
            waiting.extend(rivals(tx, &holder)?);
            holders.push(holder);
        }
    }
    write_holders(tx, &holders)
}

/// Those whose rows have this holder's name or uid. If they have given it up by a staged value, that must be
/// written first.
fn rivals(tx: &WriteTx<'_>, holder: &Holder) -> Result<Vec<HolderId>> {
    let sql = "SELECT id FROM holders WHERE kind = ?1 AND name = ?2 AND removed = 0
               UNION SELECT id FROM holders WHERE uid = ?3 AND removed = 0";
    tx.column(sql, values![holder.name.kind, holder.name.name.as_str(), holder.uid])
}
