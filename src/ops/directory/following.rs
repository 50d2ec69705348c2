//! Makes the directory match a roster.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::account::DirectoryChange;
use super::change::change_directory;
use super::draft::Draft;
use super::editing::require_may_contain;
use super::guards;
use super::matching::{self, blame};
use super::roster::{Listed, Missing, Roster, Source};
use crate::acl::{HolderId, HolderKind};
use crate::catalog::Holder;
use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;
use crate::policy::Caller;

#[derive(Debug, Deserialize, Serialize)]
pub struct ApplyRoster {
    pub roster: Roster,
    pub dry_run: bool,
    pub force: bool,
}

/// Imports a staff list, or syncs with a source.
pub fn apply_roster(dms: &Dms, caller: &Caller, request: ApplyRoster) -> Result<DirectoryChange> {
    let ApplyRoster { roster, dry_run, force } = request;
    change_directory(dms, caller, dry_run, |draft| {
        let covered = draft.before.living().filter(|holder| covers(&roster.source, holder));
        let covered: BTreeSet<_> = covered.map(|holder| holder.id).collect();
        let ids = draft.follow_holders(&roster, &covered, force)?;
        draft.follow_memberships(&roster, &ids)?;

        let objections = guards::objections(draft, &covered)?;
        if objections.is_empty() || force {
            return Ok(());
        }
        let message = format!("this would {}", objections.join("; and "));
        if dry_run {
            draft.warnings.push(format!("{message}; that needs --force"));
            return Ok(());
        }
        let hint = "nothing was changed. Check the source; --dry-run shows the effect, and --force accepts it";
        Err(Error::new(ErrorKind::NotPermitted, message).hint(hint))
    })
}

/// Whether the holder goes if the roster does not list it.
fn covers(source: &Source, holder: &Holder) -> bool {
    let kind = holder.name.kind;
    let is_of_a_listed_kind = match source {
        Source::StaffList { columns, missing } => {
            *missing == Missing::Remove && (kind == HolderKind::User || columns.contains(&kind))
        }
        Source::System | Source::Server(_) => true,
    };
    is_of_a_listed_kind && holder.source == source.label() && holder.id != HolderId::EVERYONE
}

impl Draft<'_, '_> {
    /// Returns the id of each listed holder, unless it is left out.
    fn follow_holders(
        &mut self,
        roster: &Roster,
        covered: &BTreeSet<HolderId>,
        force: bool,
    ) -> Result<Vec<Option<HolderId>>> {
        let known = matching::known_holders(self.before, roster, force)?;
        let (mut ids, mut listed_as, mut left_out) = (Vec::new(), HashMap::new(), Vec::new());
        for (listed, known) in roster.holders.iter().zip(known) {
            let holder = self.holder_for(&roster.source, listed, known)?;
            ids.push(holder.as_ref().map(|holder| holder.id));
            match holder {
                Some(holder) => {
                    listed_as.insert(holder.id, listed);
                    self.after.put(holder);
                }
                None => left_out.push(listed),
            }
        }
        if let [first, ..] = left_out[..] {
            let count = left_out.len();
            self.warnings.push(format!("users with no uid are left out: {count} in all, such as {}", first.name));
        }
        let may_list_nobody = matches!(roster.source, Source::StaffList { missing: Missing::Keep, .. });
        if !may_list_nobody && listed_as.values().all(|listed| listed.kind != HolderKind::User) {
            let error = Error::new(ErrorKind::NotPermitted, "the source lists no users that have a uid");
            return Err(error.hint("nothing was changed. Check the source, and what it lets you read"));
        }

        for missing in covered.iter().filter(|id| !listed_as.contains_key(id)).filter_map(|&id| self.before.get(id)) {
            self.after.put(Holder { removed: true, ..missing.clone() });
        }
        let changed = listed_as.keys().copied().filter(|&id| self.before.get(id) != self.after.get(id)).collect();
        self.after.require_distinct(&changed, |id, error| match listed_as.get(&id) {
            Some(listed) => blame(listed, error),
            None => error,
        })?;
        Ok(ids)
    }

    fn holder_for(&self, source: &Source, listed: &Listed, known: Option<&Holder>) -> Result<Option<Holder>> {
        let uid = listed.uid.or(listed.account_uid).filter(|_| listed.kind == HolderKind::User);
        let holder = match (known, source) {
            (Some(known), Source::StaffList { .. }) => return Ok(Some(known.clone())),
            (Some(known), _) => {
                Holder { name: listed.holder_name(), uid: uid.or(known.uid), removed: false, ..known.clone() }
            }
            (None, _) if uid.is_some() || listed.kind != HolderKind::User => {
                self.new_holder(listed.holder_name(), uid)?
            }
            (None, Source::Server(_)) => return Ok(None),
            (None, _) => {
                let message = format!("{:?} is a new user, with no uid and no system account", listed.name);
                return Err(blame(listed, Error::new(ErrorKind::Invalid, message).hint("give it in a column \"uid\"")));
            }
        };
        Ok(Some(Holder { source: source.label(), source_id: listed.source_id.clone(), ..holder }))
    }

    fn follow_memberships(&mut self, roster: &Roster, ids: &[Option<HolderId>]) -> Result<()> {
        let listed = roster.holders.iter().zip(ids);
        let described: BTreeSet<_> =
            listed.filter(|(listed, _)| listed.is_described).filter_map(|(_, id)| *id).collect();
        let is_replaced = |container: &HolderId| match &roster.source {
            Source::StaffList { columns, .. } => {
                self.before.get(*container).is_some_and(|it| columns.contains(&it.name.kind))
            }
            Source::System | Source::Server(_) => described.contains(container),
        };
        self.after.memberships.retain(|(container, member)| !(described.contains(member) && is_replaced(container)));

        let at = |place: usize| {
            let found = roster.holders.get(place).zip(ids.get(place).copied());
            found.ok_or_else(|| Error::new(ErrorKind::Invalid, "a membership names a holder that is not in the roster"))
        };
        for &(container, member) in &roster.memberships {
            let ((container, container_id), (member, member_id)) = (at(container)?, at(member)?);
            require_may_contain(&container.holder_name(), &member.holder_name())
                .map_err(|error| blame(member, error))?;
            self.after.memberships.extend(container_id.filter(|&id| id != HolderId::EVERYONE).zip(member_id));
        }
        Ok(())
    }
}
