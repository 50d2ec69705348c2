//! Reading the directory. Users need its names to set entries, so it is open to them, as `/etc/group` is.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::register::Register;
use super::roster::{Listed, Missing, Roster, Source};
use crate::acl::{HolderId, HolderKind, HolderName};
use crate::catalog::{self, Holder};
use crate::error::Result;
use crate::files::{Dms, ReadTx};
use crate::policy::{Caller, ExportDirectory, Reached, ReadDirectory, WholeStore, holder_named, reach_of};

#[derive(Debug, Deserialize, Serialize)]
pub struct HolderSummary {
    #[serde(rename = "type")]
    pub kind: HolderKind,
    pub name: String,
    pub uid: Option<u32>,
    /// The source that a sync follows for it.
    pub source: Option<String>,
    pub members: Vec<HolderName>,
    pub member_of: Vec<HolderName>,
}

#[derive(Debug, Deserialize, Serialize)]
pub struct HolderDetails {
    #[serde(flatten)]
    pub summary: HolderSummary,
    /// The users in it, at any depth.
    pub users: Vec<String>,
    /// The holders that it is in, at any depth.
    pub within: Vec<HolderName>,
    /// Where entries let a user in. Only that user and store administrators are told.
    pub reach: Option<Vec<Reached>>,
}

/// By name.
pub fn list_holders(dms: &Dms, caller: &Caller, kind: HolderKind) -> Result<Vec<HolderSummary>> {
    dms.snapshot(caller, |tx| {
        let register = readable_register(tx)?;
        catalog::holders(tx, kind)?.into_iter().map(|holder| summarise(tx, &register, holder)).collect()
    })
}

pub fn show_holder(dms: &Dms, caller: &Caller, name: HolderName) -> Result<HolderDetails> {
    dms.snapshot(caller, |tx| {
        let register = readable_register(tx)?;
        let holder = holder_named(tx, &name)?;
        let users = sorted_names(&register, register.users_in(holder.id));

        let mut within = BTreeSet::new();
        let mut waiting = catalog::containers(tx, holder.id)?;
        waiting.extend((name.kind == HolderKind::User).then_some(HolderId::EVERYONE));
        while let Some(container) = waiting.pop() {
            if within.insert(container) {
                waiting.extend(catalog::containers(tx, container)?);
            }
        }
        let may_ask = tx.identity.is_administrator || tx.identity.actor.user() == Some(holder.id);
        Ok(HolderDetails {
            reach: (name.kind == HolderKind::User && may_ask).then(|| reach_of(tx, &holder)).transpose()?,
            users: users.into_iter().map(|user| user.name).collect(),
            within: sorted_names(&register, within),
            summary: summarise(tx, &register, holder)?,
        })
    })
}

/// The whole directory, by type and name.
pub fn export_roster(dms: &Dms, caller: &Caller, (): ()) -> Result<Roster> {
    dms.snapshot(caller, |tx| {
        tx.require(ExportDirectory, &WholeStore)?;
        let register = Register::load(tx)?;
        let everyone_is_nested = !catalog::containers(tx, HolderId::EVERYONE)?.is_empty();
        let mut holders: Vec<_> =
            register.living().filter(|it| it.id != HolderId::EVERYONE || everyone_is_nested).collect();
        holders.sort_by_key(|holder| &holder.name);

        let columns = vec![HolderKind::Group, HolderKind::Org, HolderKind::Role];
        let mut roster = Roster::new(Source::StaffList { columns, missing: Missing::Keep });
        let mut places = HashMap::new();
        for Holder { id, name, uid, .. } in holders {
            places.insert(id, roster.add(Listed { uid: *uid, ..Listed::new(name.kind, &name.name, String::new()) }));
        }
        let placed = |(container, member): &(_, _)| Some((*places.get(container)?, *places.get(member)?));
        roster.memberships = register.memberships.iter().filter_map(placed).collect();
        Ok(roster)
    })
}

fn readable_register(tx: &ReadTx<'_>) -> Result<Register> {
    tx.require(ReadDirectory, &WholeStore)?;
    Register::load(tx)
}

fn summarise(tx: &ReadTx<'_>, register: &Register, holder: Holder) -> Result<HolderSummary> {
    Ok(HolderSummary {
        members: sorted_names(register, register.members(holder.id).map(|member| member.id)),
        member_of: sorted_names(register, catalog::containers(tx, holder.id)?),
        kind: holder.name.kind,
        name: holder.name.name,
        uid: holder.uid,
        source: holder.source,
    })
}

fn sorted_names(register: &Register, ids: impl IntoIterator<Item = HolderId>) -> Vec<HolderName> {
    let mut names: Vec<_> = ids.into_iter().filter_map(|id| register.get(id)).map(|it| it.name.clone()).collect();
    names.sort();
    names
}
