//! The directory in memory: all of it, or the part that a change of members needs.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::spelling::Spelling;
use crate::acl::{HolderId, HolderKind};
use crate::catalog::{self, Holder};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::View;

#[derive(Clone)]
pub struct Register {
    /// Removed ones too.
    pub holders: BTreeMap<HolderId, Holder>,
    /// Pairs of a container and its direct member.
    pub memberships: BTreeSet<(HolderId, HolderId)>,
}

impl Register {
    pub fn load(catalog: &View<'_>) -> Result<Self> {
        let holders = catalog::holders_ever(catalog)?.into_iter().map(|holder| (holder.id, holder)).collect();
        Ok(Self { holders, memberships: catalog::memberships(catalog)?.into_iter().collect() })
    }

    /// Only these holders, and all that contain one of them.
    pub fn load_above(catalog: &View<'_>, mut waiting: Vec<HolderId>) -> Result<Self> {
        let mut register = Self { holders: BTreeMap::new(), memberships: BTreeSet::new() };
        while let Some(member) = waiting.pop() {
            if register.holders.insert(member, catalog::holder(catalog, member)?).is_none() {
                let containers = catalog::containers(catalog, member)?;
                register.memberships.extend(containers.iter().map(|container| (*container, member)));
                waiting.extend(containers);
            }
        }
        Ok(register)
    }

    pub fn put(&mut self, holder: Holder) {
        self.holders.insert(holder.id, holder);
    }

    pub fn get(&self, id: HolderId) -> Option<&Holder> {
        self.holders.get(&id).filter(|holder| !holder.removed)
    }

    pub fn living(&self) -> impl Iterator<Item = &Holder> {
        self.holders.values().filter(|holder| !holder.removed)
    }

    pub fn members(&self, container: HolderId) -> impl Iterator<Item = &Holder> {
        let range = (container, HolderId(i64::MIN))..=(container, HolderId(i64::MAX));
        self.memberships.range(range).filter_map(|&(_, member)| self.get(member))
    }

    /// The users that a holder is or contains, at any depth.
    pub fn users_in(&self, holder: HolderId) -> BTreeSet<HolderId> {
        let is_user = |holder: &&Holder| holder.name.kind == HolderKind::User;
        let (mut seen, mut waiting) = (BTreeSet::new(), vec![holder]);
        while let Some(next) = waiting.pop() {
            if next == HolderId::EVERYONE {
                return self.living().filter(is_user).map(|user| user.id).collect();
            }
            if seen.insert(next) {
                waiting.extend(self.members(next).map(|member| member.id));
            }
        }
        seen.into_iter().filter_map(|id| self.get(id)).filter(is_user).map(|user| user.id).collect()
    }

    pub fn drop_memberships_of_the_removed(&mut self) {
        let is_living = |id: &HolderId| self.holders.get(id).is_some_and(|holder| !holder.removed);
        self.memberships.retain(|(one, other)| is_living(one) && is_living(other));
    }

    /// Requires that each of the `changed` holders has a valid name and uid that no other has. `blame` adds where
    /// the one at fault came from.
    pub fn require_distinct(
        &self,
        changed: &BTreeSet<HolderId>,
        blame: impl Fn(HolderId, Error) -> Error,
    ) -> Result<()> {
        let (mut names, mut uids) = (HashMap::new(), HashMap::new());
        let unchanged = self.living().filter(|holder| !changed.contains(&holder.id));
        for holder in unchanged.chain(changed.iter().filter_map(|&id| self.get(id))) {
            let namesake = names.insert((holder.name.kind, Spelling::of(&holder.name.name)), holder);
            let same_uid = holder.uid.and_then(|uid| uids.insert(uid, holder));
            if changed.contains(&holder.id) {
                require_own_name_and_uid(holder, namesake, same_uid).map_err(|error| blame(holder.id, error))?;
            }
        }
        Ok(())
    }
}

fn require_own_name_and_uid(holder: &Holder, namesake: Option<&Holder>, same_uid: Option<&Holder>) -> Result<()> {
    Spelling::check(&holder.name.name)?;
    if let Some(other) = namesake {
        let error = Error::new(ErrorKind::Exists, format!("there is a {} already", other.name));
        return Err(error.hint("rename or remove one of the two; letter case does not tell names apart"));
    }
    match (holder.uid, same_uid) {
        // To the kernel this is -1, "no uid".
        (Some(u32::MAX), _) => Err(Error::new(ErrorKind::Invalid, format!("no process can have uid {}", u32::MAX))),
        (Some(uid), Some(other)) => {
            let message = format!("{} cannot have uid {uid}, which is {}'s", holder.name, other.name.name);
            Err(Error::new(ErrorKind::Exists, message).hint("a caller is known by uid, so give each user their own"))
        }
        _ => Ok(()),
    }
}
