//! Planning a rollback, and carrying it out in short transactions.

use super::goals::find_goals;
use super::history::History;
use super::plan::{Steps, is_refusal, plan_steps};
use super::report::{ChangedAcl, Left, Rollback, RolledBack, Undone};
use super::step::Step;
use crate::acl::HolderKind;
use crate::catalog::{self, Actor, Holder};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, LastLink, ReadTx, Staging, WriteTx, resolve};
use crate::policy::{Caller, Object, RollBack, Route, actor_name, known_path, user_named};
use crate::store::{Deed, step_size, write_step};

/// Objects whose content is copied and synced together.
const STAGED_AT_ONCE: usize = 512;

pub fn roll_back(dms: &Dms, caller: &Caller, request: Rollback) -> Result<RolledBack> {
    if !request.dry_run {
        // So that a refusal is logged as that of a real attempt.
        dms.read(caller, |tx| require_top(tx, &request).map(drop))?;
    }
    let (top, steps, mut report) = dms.dry_run(caller, |tx| plan(tx, &request))?;
    if request.dry_run {
        report.undone.extend(steps.into_iter().map(|(_, undone)| undone));
    } else {
        dms.read(caller, |tx| tx.record(Deed::BeganRollback { to: request.to, by: request.by.clone() }, &top))?;
        for (number, some) in steps.chunks(STAGED_AT_ONCE).enumerate() {
            caller.advance("rolling back", number * STAGED_AT_ONCE, steps.len())?;
            carry_out(dms, caller, some, &mut report).map_err(|error| match error.hint {
                None => error.hint("what has been rolled back stays so; run the command again for the rest"),
                Some(_) => error,
            })?;
        }
        dms.engine().sync()?;
    }
    report.undone.retain(|undone| !undone.changes.is_empty());
    Ok(report)
}

fn require_top(tx: &ReadTx<'_>, request: &Rollback) -> Result<Object> {
    let top = resolve(tx, &request.path, LastLink::Follow).map_err(|error| match error.kind {
        ErrorKind::NotFound => error.hint("if it has been deleted or renamed, roll back the folder that held it"),
        _ => error,
    })?;
    tx.require(RollBack, &top)?;
    if request.to > tx.now {
        return Err(Error::new(ErrorKind::Invalid, "that time is in the future"));
    }
    Ok(top)
}

fn plan(tx: &WriteTx<'_>, request: &Rollback) -> Result<(Object, Steps, RolledBack)> {
    let top = require_top(tx, request)?;
    let by = request.by.as_deref().map(|name| changer_named(tx, name)).transpose()?;
    let history = History::since(tx, request.to, by)?;
    if history.tracks.get(&top.node.id).is_some_and(|track| track.then.is_none()) {
        let error = Error::new(ErrorKind::Invalid, format!("{} was not there at that time", request.path));
        return Err(error.hint("give a later time, or roll back the folder that holds it"));
    }
    let known_since = catalog::oldest_change(tx)?.map(|(_, time)| time).filter(|time| *time > request.to);
    let (changed_acls, mut left) = (changed_acls(tx, &history, &top)?, Vec::new());
    let goals = find_goals(tx, &history, top.node.id, &mut left)?;
    drop(history);
    let steps = plan_steps(tx, goals, &mut left)?;
    let (path, to, dry_run) = (request.path.clone(), request.to, request.dry_run);
    Ok((top, steps, RolledBack { path, to, dry_run, undone: Vec::new(), left, changed_acls, known_since }))
}

/// Also a user who has been removed since, as an attacker's account may well have been.
fn changer_named(tx: &ReadTx<'_>, name: &str) -> Result<Actor> {
    let name = name.strip_prefix("user:").unwrap_or(name);
    let user = user_named(tx, name).or_else(|absence| {
        let is_meant = |holder: &Holder| holder.name.kind == HolderKind::User && holder.name.name == name;
        catalog::holders_ever(tx)?.into_iter().filter(is_meant).max_by_key(|holder| holder.id).ok_or(absence)
    });
    match user {
        Ok(user) => Ok(Actor::from_user(user.id)),
        Err(error) if error.kind == ErrorKind::NotFound && name == "root" => Ok(Actor::from_uid(0)),
        Err(error) => Err(error),
    }
}

/// In the tree and above it.
fn changed_acls(tx: &ReadTx<'_>, history: &History, top: &Object) -> Result<Vec<ChangedAcl>> {
    let (above, mut changed) = (tx.ancestry(&top.node)?, Vec::new());
    for (id, made) in &history.acls {
        let Some(node) = tx.find_node(*id)? else { continue };
        let bears_on_tree =
            above.iter().any(|it| it.id == *id) || tx.ancestry(&node)?.iter().any(|it| it.id == top.node.id);
        if let Some(path) = known_path(tx, Route::Direct, &node)?.filter(|_| bears_on_tree) {
            changed.push(ChangedAcl { path, by: actor_name(tx, made.by)?, time: made.at });
        }
    }
    Ok(changed)
}

/// If an object is refused, those that are left of these steps are taken one by one.
fn carry_out(dms: &Dms, caller: &Caller, steps: &[(Step, Undone)], report: &mut RolledBack) -> Result<()> {
    let done = report.undone.len();
    match (apply_steps(dms, caller, steps, &mut report.undone), steps) {
        (Err(error), [(_, undone)]) if is_refusal(&error) => {
            report
                .left
                .push(Left { path: undone.from.as_ref().unwrap_or(&undone.path).clone(), reason: error.message });
            Ok(())
        }
        (Err(error), _) if is_refusal(&error) => {
            steps[report.undone.len() - done..].chunks(1).try_for_each(|step| carry_out(dms, caller, step, report))
        }
        (outcome, _) => outcome,
    }
}

fn apply_steps(dms: &Dms, caller: &Caller, steps: &[(Step, Undone)], undone: &mut Vec<Undone>) -> Result<()> {
    let mut staging = Staging::without_place(dms);
    for (step, _) in steps {
        caller.require_waiting()?;
        if let Some(version) = step.content() {
            staging.count_for(caller, |tx| tx.find_node(step.node.id)?.ok_or_else(Error::stale))?;
            staging.copy(step.node.id, version)?;
        }
    }
    staging.sync()?;
    // An object takes several changes.
    for some in steps.chunks(step_size(dms) / 4) {
        caller.require_waiting()?;
        let mut is_first_try = true;
        write_step(dms, caller, |tx| {
            // The copies that an earlier try has taken are gone. A step alone takes its copy only when nothing can fail.
            if !std::mem::take(&mut is_first_try) && steps.len() > 1 {
                return Err(Error::stale());
            }
            some.iter().try_for_each(|(step, _)| step.apply(tx, &mut staging))
        })?;
        undone.extend(some.iter().map(|(_, done)| done.clone()));
    }
    Ok(())
}
