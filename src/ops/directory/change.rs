//! The course that every change of the directory takes.

use std::collections::BTreeMap;

use super::account::{DirectoryChange, Membership};
use super::draft::Draft;
use super::guards;
use super::personal::arrange_personal_folders;
use super::register::Register;
use crate::acl::HolderId;
use crate::error::Result;
use crate::files::{Dms, ReadTx, WriteTx};
use crate::policy::{Caller, ChangeDirectory, Route, WholeStore, add_changed_nodes, compare, survey_access};
use crate::store::{Deed, DirectoryEdit, long_write};

pub fn change_directory(
    dms: &Dms,
    caller: &Caller,
    dry_run: bool,
    edit: impl Fn(&mut Draft<'_, '_>) -> Result<()>,
) -> Result<DirectoryChange> {
    change_register(dms, caller, dry_run, |tx| Register::load(tx), edit)
}

pub fn change_register(
    dms: &Dms,
    caller: &Caller,
    dry_run: bool,
    load: impl Fn(&ReadTx<'_>) -> Result<Register>,
    edit: impl Fn(&mut Draft<'_, '_>) -> Result<()>,
) -> Result<DirectoryChange> {
    let work = |tx: &WriteTx<'_>| {
        let change = DirectoryEdit::begin(tx.authorize(ChangeDirectory, &WholeStore)?);
        let before = &load(tx)?;
        let mut draft = Draft { tx, change, before, after: before.clone(), warnings: Vec::new() };
        edit(&mut draft)?;
        draft.after.drop_memberships_of_the_removed();
        draft.warnings.extend(guards::lifted_no_auth(&draft)?);
        store_draft(draft)
    };
    if !dry_run {
        return long_write(dms, caller, "changing the directory", work);
    }
    let (change, comparison) = dms.dry_run(caller, |tx| {
        tx.require(ChangeDirectory, &WholeStore)?;
        let mut survey = survey_access(tx, Route::Direct, None)?;
        let change = work(tx)?;
        add_changed_nodes(tx, &mut survey, &tx.changes())?;
        Ok((change, compare(tx, survey)?))
    })?;
    Ok(DirectoryChange { impact: Some(comparison.impact()), ..change })
}

fn store_draft(draft: Draft<'_, '_>) -> Result<DirectoryChange> {
    let Draft { tx, change, before, mut after, warnings } = draft;
    let mut account = DirectoryChange { warnings, ..DirectoryChange::default() };
    let mut changed: Vec<_> =
        after.holders.values().filter(|&new| before.holders.get(&new.id) != Some(new)).cloned().collect();
    changed.iter().for_each(|new| account.note(before.get(new.id), new));
    arrange_personal_folders(tx, &change, before, &mut changed)?;
    let mut containers: BTreeMap<HolderId, Vec<HolderId>> = changed.iter().map(|new| (new.id, Vec::new())).collect();
    changed.into_iter().for_each(|new| after.put(new));
    let named = |&(holder, member): &_| {
        Some(Membership { holder: after.get(holder)?.name.clone(), member: after.get(member)?.name.clone() })
    };
    account.left.extend(before.memberships.difference(&after.memberships).filter_map(named));
    account.joined.extend(after.memberships.difference(&before.memberships).filter_map(named));
    containers
        .extend(before.memberships.symmetric_difference(&after.memberships).map(|(_, member)| (*member, Vec::new())));
    for (container, member) in &after.memberships {
        containers.entry(*member).and_modify(|containers| containers.push(*container));
    }
    let with_holder = |(id, containers)| Some((after.holders.get(&id)?.clone(), containers));
    change.put_holders(tx, containers.into_iter().filter_map(with_holder).collect())?;
    account.deeds().into_iter().try_for_each(|deed| tx.record_general(Deed::ChangedDirectory(deed)))?;
    Ok(account)
}
