//! Holders and who is a member of which.

use std::sync::Arc;

use jiff::Timestamp;
use rustc_hash::FxHashMap;

use super::error::{Error, Result};
use super::holder::Holder;
use super::read_tx::ReadTx;
use super::statement::{Row, values};
use super::write_tx::WriteTx;
use crate::acl::{HolderId, HolderKind, HolderName, Subject};

impl ReadTx<'_> {
    /// A holder that exists or once did.
    pub fn holder(&self, id: HolderId) -> Result<Holder> {
        self.holder_if_any(id)?.ok_or_else(|| Error::Damaged(format!("holder {} is missing", id.0)))
    }

    fn holder_if_any(&self, id: HolderId) -> Result<Option<Holder>> {
        match self.pending_holder(id)? {
            None => Ok(self.rows("SELECT * FROM holders WHERE id = ?1", values![id], read)?.pop()),
            pending => Ok(pending),
        }
    }

    /// The holder, if its row is out of date.
    fn pending_holder(&self, id: HolderId) -> Result<Option<Holder>> {
        Ok(self.overlay().and_then(|overlay| overlay.holders.get(&id).cloned()))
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
        let mut pending = FxHashMap::default();
        pending.extend(self.overlay().map(|overlay| overlay.holders.clone()).unwrap_or_default());
        holders.retain(|holder| !pending.contains_key(&holder.id));
        holders.extend(pending.into_values());
        Ok(holders)
    }

    /// Those that have a NoAuth entry in force, on any node.
    pub fn holders_with_no_auth(&self, now: Timestamp) -> Result<Vec<HolderId>> {
        let sql = "SELECT DISTINCT holder FROM entries WHERE activities = 0 AND (until IS NULL OR until > ?1)";
        self.column(sql, values![now])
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
        containers.extend(self.overlay().map(|overlay| overlay.containers.clone()).unwrap_or_default());
        containers.retain(|_, containers| !containers.is_empty());
        Ok(containers)
    }

    pub fn user_with_uid(&self, uid: u32) -> Result<Option<HolderId>> {
        if let Some(known) = self.cache().users.get(&uid) {
            return Ok(known);
        }
        let mut candidates = self.rows("SELECT * FROM holders WHERE uid = ?1 AND removed = 0", values![uid], read)?;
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
        self.stored_containers(member)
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
        holders.iter().try_for_each(|holder| self.execute("DELETE FROM holders WHERE id = ?1", values![holder.id]))?;
        holders.iter().cloned().try_for_each(|Holder { id, name, uid, personal, removed, source, source_id }| {
            let values = values![id, name.kind, name.name, uid, personal, removed, source, source_id];
            self.execute("INSERT INTO holders VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)", values)
        })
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
            self.overlay_mut().map(|mut overlay| overlay.containers.insert(member, containers));
            return Ok(());
        }
        let sql = match is_added {
            true => "INSERT INTO memberships (holder, member) VALUES (?1, ?2)",
            false => "DELETE FROM memberships WHERE holder = ?1 AND member = ?2",
        };
        self.execute(sql, values![holder, member])
    }
}

fn read(row: &Row<'_>) -> rusqlite::Result<Holder> {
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
