//! Holders and who is a member of which.

use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::{FxHashMap, FxHashSet};

use super::change::Change;
use super::error::{Error, Result};
use super::holder::Holder;
use super::holder_rows::{self, read};
use super::read_tx::ReadTx;
use super::statement::values;
use super::write_tx::WriteTx;
use crate::acl::{HolderId, HolderKind, HolderName, Subject};

impl ReadTx<'_> {
    /// A holder that exists or once did.
    pub fn holder(&self, id: HolderId) -> Result<Holder> {
        let holder = self.pending_holder(id)?.map_or_else(|| self.stored_holder(id), |holder| Ok(Some(holder)))?;
        holder.ok_or_else(|| Error::Damaged(format!("holder {} is missing", id.0)))
    }

    fn stored_holder(&self, id: HolderId) -> Result<Option<Holder>> {
        Ok(self.rows("SELECT * FROM holders WHERE id = ?1", values![id], read)?.pop())
    }

    /// The holder, if its row is out of date.
    fn pending_holder(&self, id: HolderId) -> Result<Option<Holder>> {
        match self.overlay().and_then(|overlay| overlay.holders.get(&id).cloned()) {
            None => Ok(self.staged_holder(id)?.map(|(holder, _)| holder)),
            changed => Ok(changed),
        }
    }

    /// The first of the candidates that passes the test as it is now.
    fn first_holder(&self, candidates: Vec<Holder>, test: impl Fn(&Holder) -> bool) -> Result<Option<Holder>> {
        for candidate in candidates {
            let holder = self.pending_holder(candidate.id)?.unwrap_or(candidate);
            if !holder.removed && test(&holder) {
                return Ok(Some(holder));
            }
        }
        Ok(None)
    }

    pub fn find_holder(&self, name: &HolderName) -> Result<Option<Holder>> {
        let sql = "SELECT * FROM holders WHERE kind = ?1 AND name = ?2 AND removed = 0";
        let mut candidates = self.rows(sql, values![name.kind, name.name.as_str()], read)?;
        let sql = "SELECT * FROM staged_holders WHERE job = ?1 AND kind = ?2 AND name = ?3";
        candidates.extend(self.staged_rows(sql, values![name.kind, name.name.as_str()], read)?);
        candidates.extend(self.overlay().and_then(|overlay| overlay.last_named(name)));
        self.first_holder(candidates, |holder| holder.name == *name)
    }

    /// By name.
    pub fn holders(&self, kind: HolderKind) -> Result<Vec<Holder>> {
        let stored = self.rows("SELECT * FROM holders WHERE kind = ?1 AND removed = 0", values![kind], read)?;
        let mut holders = self.with_pending_holders(stored)?;
        holders.retain(|holder| holder.name.kind == kind && !holder.removed);
        holders.sort_unstable_by(|one, other| one.name.cmp(&other.name));
        Ok(holders)
    }

    /// Removed ones too.
    pub fn holders_ever(&self) -> Result<Vec<Holder>> {
        self.with_pending_holders(self.rows("SELECT * FROM holders", values![], read)?)
    }

    fn with_pending_holders(&self, mut holders: Vec<Holder>) -> Result<Vec<Holder>> {
        let mut pending =
            FxHashMap::from_iter(self.staged_holders()?.into_iter().map(|(holder, _)| (holder.id, holder)));
        pending.extend(self.overlay().map(|overlay| overlay.holders.clone()).unwrap_or_default());
        holders.retain(|holder| !pending.contains_key(&holder.id));
        holders.extend(pending.into_values());
        Ok(holders)
    }

    /// Those that have a NoAuth entry in force, on any node.
    pub fn holders_with_no_auth(&self, now: Timestamp) -> Result<Vec<HolderId>> {
        let sql = "SELECT DISTINCT holder FROM entries WHERE activities = 0 AND (until IS NULL OR until > ?1)";
        let staged = "SELECT DISTINCT holder FROM staged_entries
                      WHERE job = ?1 AND activities = 0 AND (until IS NULL OR until > ?2)";
        self.and_staged(self.column(sql, values![now])?, staged, values![now])
    }

    /// Every pair of a container and its direct member.
    pub fn memberships(&self) -> Result<Vec<(HolderId, HolderId)>> {
        let pairs = |(member, containers): (_, Vec<_>)| containers.into_iter().map(move |holder| (holder, member));
        Ok(self.all_containers()?.into_iter().flat_map(pairs).collect())
    }

    /// For each member, the holders that directly contain it.
    pub fn all_containers(&self) -> Result<FxHashMap<HolderId, Vec<HolderId>>> {
        let pairs =
            self.rows("SELECT member, holder FROM memberships", values![], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let mut containers = FxHashMap::<HolderId, Vec<HolderId>>::default();
        pairs.into_iter().for_each(|(member, holder)| containers.entry(member).or_default().push(holder));
        containers.extend(self.staged_holders()?.into_iter().map(|(holder, containers)| (holder.id, containers)));
        containers.extend(self.overlay().map(|overlay| overlay.containers.clone()).unwrap_or_default());
        containers.retain(|_, containers| !containers.is_empty());
        Ok(containers)
    }

    pub fn user_with_uid(&self, uid: u32) -> Result<Option<HolderId>> {
        if let Some(known) = self.cache().users.get(&uid) {
            return Ok(known);
        }
        let mut candidates = self.rows("SELECT * FROM holders WHERE uid = ?1 AND removed = 0", values![uid], read)?;
        let sql = "SELECT * FROM staged_holders WHERE job = ?1 AND uid = ?2";
        candidates.extend(self.staged_rows(sql, values![uid], read)?);
        candidates.extend(self.overlay().and_then(|overlay| overlay.last_with_uid(uid)));
        let user = self.first_holder(candidates, |holder| holder.uid == Some(uid))?.map(|holder| holder.id);
        self.cache().users.insert(uid, user);
        Ok(user)
    }

    /// The holders that directly contain `member`.
    pub fn containers(&self, member: HolderId) -> Result<Vec<HolderId>> {
        if let Some(changed) = self.overlay().and_then(|overlay| overlay.containers.get(&member).cloned()) {
            return Ok(changed);
        }
        self.staged_holder(member)?.map_or_else(|| self.stored_containers(member), |(_, containers)| Ok(containers))
    }

    fn stored_containers(&self, member: HolderId) -> Result<Vec<HolderId>> {
        self.column("SELECT holder FROM memberships WHERE member = ?1", values![member])
    }

    pub fn subject(&self, user: HolderId) -> Result<Arc<Subject>> {
        if let Some(known) = self.cache().subjects.get(&user) {
            return Ok(known);
        }
        let subject = Arc::new(Subject::gather(user, |member| self.containers(member))?);
        self.cache().subjects.insert_weighing(user, Arc::clone(&subject), subject.holders().count());
        Ok(subject)
    }
}

impl WriteTx<'_> {
    /// Adds or replaces holders. Among them, names and uids may change hands in any order.
    pub fn put_holders(&self, holders: &[Holder]) -> Result<()> {
        self.forget_rules();
        if let Some(mut overlay) = self.overlay_mut() {
            holders.iter().for_each(|holder| overlay.put_holder(holder));
            return Ok(());
        }
        if self.job_in_force()?.is_some() {
            for holder in holders {
                self.write_staged_holders([self.rivals(holder)?, vec![holder.id]].concat())?;
            }
        }
        self.write_holders(holders)
    }

    fn write_holders(&self, holders: &[Holder]) -> Result<()> {
        let mut changed = Vec::new();
        for holder in holders {
            let before = self.stored_holder(holder.id)?;
            if before.as_ref() != Some(holder) {
                self.announce(Change::Holder { before, after: holder.clone() });
                changed.push(holder);
            }
        }
        changed.iter().try_for_each(|holder| self.execute("DELETE FROM holders WHERE id = ?1", values![holder.id]))?;
        let insert = "INSERT INTO holders VALUES (?,?,?,?,?,?,?,?)";
        changed.into_iter().try_for_each(|holder| self.execute(insert, holder_rows::columns(holder)))
    }

    /// It must not be a member yet.
    pub fn add_membership(&self, holder: HolderId, member: HolderId) -> Result<()> {
        self.put_membership(holder, member, true)
    }

    /// It must be a member.
    pub fn remove_membership(&self, holder: HolderId, member: HolderId) -> Result<()> {
        self.put_membership(holder, member, false)
    }

    fn put_membership(&self, holder: HolderId, member: HolderId, is_added: bool) -> Result<()> {
        self.forget_rules();
        if self.overlay().is_some() {
            let mut containers = self.containers(member)?;
            containers.retain(|container| *container != holder);
            containers.extend(is_added.then_some(holder));
            if let Some(mut overlay) = self.overlay_mut() {
                overlay.containers.insert(member, containers);
            }
            return Ok(());
        }
        self.write_staged_holders(vec![member])?;
        self.write_membership(holder, member, is_added)
    }

    fn write_membership(&self, holder: HolderId, member: HolderId, is_added: bool) -> Result<()> {
        let sql = match is_added {
            true => "INSERT INTO memberships (holder, member) VALUES (?1, ?2)",
            false => "DELETE FROM memberships WHERE holder = ?1 AND member = ?2",
        };
        self.execute(sql, values![holder, member])?;
        self.announce(Change::Membership { holder, member, is_added });
        Ok(())
    }

    /// Moves those of the holders that have staged values in force to their rows. The cache has them already.
    pub(super) fn write_staged_holders(&self, mut waiting: Vec<HolderId>) -> Result<()> {
        let Some(job) = self.job_in_force()?.filter(|_| self.overlay.is_none()) else { return Ok(()) };
        let (mut seen, mut holders) = (FxHashSet::default(), Vec::new());
        while let Some(id) = waiting.pop() {
            if seen.insert(id)
                && let Some((holder, containers)) = self.staged_holder(id)?
            {
                let old = FxHashSet::from_iter(self.stored_containers(id)?);
                let new = FxHashSet::from_iter(containers);
                old.difference(&new).try_for_each(|left| self.write_membership(*left, id, false))?;
                new.difference(&old).try_for_each(|joined| self.write_membership(*joined, id, true))?;
                self.unstage_holder(job, id)?;
                waiting.extend(self.rivals(&holder)?);
                holders.push(holder);
            }
        }
        self.write_holders(&holders)
    }

    /// Those whose rows have this holder's name or uid. If they have given it up by a staged value, that must be
    /// written first.
    fn rivals(&self, holder: &Holder) -> Result<Vec<HolderId>> {
        let sql = "SELECT id FROM holders WHERE kind = ?1 AND name = ?2 AND removed = 0
                   UNION SELECT id FROM holders WHERE uid = ?3 AND removed = 0";
        self.column(sql, values![holder.name.kind, holder.name.name.as_str(), holder.uid])
    }
}
