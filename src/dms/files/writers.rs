//! Several users who have one file open for writing, and whose version it is.
//!
//! With passthrough a write has no name on it. So a user who joins another's writing is a *guest*, whose writes go
//! through the daemon, and the version becomes theirs only with the first of them.

use std::time::Instant;

use super::writing::{AMENDING, Intent};
use super::{OpenFile, OpenMode, Opening};
use crate::catalog::{Actor, Node, Serial};
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Result};

/// What a handle that can write is to the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    /// It has emptied or made the file, in order to write all of it.
    Saving,
    InPlace,
    /// It has joined another user, and not written yet.
    Guest,
}

#[derive(Clone)]
pub(super) struct Writer {
    pub actor: Actor,
    pub part: Part,
    /// Another handle has been opened for writing since.
    pub was_joined: bool,
    caller: Caller,
    can_map: bool,
    /// When the file last fell back to this writer.
    inherited: Option<Instant>,
}

impl Writer {
    /// `None` for one who only reads.
    pub fn of(tx: &Tx<'_>, node: &Node, opening: Opening) -> Option<Self> {
        let part = match opening.intent()? {
            intent if is_guest(tx, node, intent) => Part::Guest,
            Intent::Alter if !opening.exclusive || opening.mode != OpenMode::Write => Part::InPlace,
            _ => Part::Saving,
        };
        let (actor, caller, can_map) = (tx.identity.actor, tx.caller.clone(), opening.mode == OpenMode::ReadWrite);
        Some(Self { actor, part, was_joined: false, caller, can_map, inherited: None })
    }

    /// Each change of author costs a copy, so a colleague who keeps opening and closing must not cause one every time.
    fn may_inherit(&self) -> bool {
        (self.part != Part::Guest || self.can_map)
            && self.inherited.is_none_or(|then| then.elapsed() > AMENDING.unsigned_abs())
    }
}

pub(super) fn is_guest(tx: &Tx<'_>, node: &Node, intent: Intent) -> bool {
    intent == Intent::Alter
        && !node.is_side_file()
        && tx.is_being_written(node)
        && tx.dms.open_files.writers(node.serial).iter().any(|writer| *writer != tx.identity.actor)
}

/// Gives a guest who is about to write a version of their own.
pub(super) fn admit(dms: &Dms, open: &OpenFile) -> Result<()> {
    let Some(serial) = open.serial().filter(|_| open.is_guest) else { return Ok(()) };
    if dms.open_files.edit_writer(&open.seat, |writer| writer.part) == Some(Part::Guest) {
        pass_on(dms, serial, &open.caller, None)?;
        dms.open_files.edit_writer(&open.seat, |writer| writer.part = Part::InPlace);
    }
    Ok(())
}

/// Once the version's author has closed the file, what follows is the work of somebody who still has it open.
pub(super) fn succeed(dms: &Dms, serial: Serial, leaver: Actor) -> Result<()> {
    let writers = dms.open_files.writers(serial);
    if writers.is_empty() || writers.contains(&leaver) || author(dms, serial)? != Some(leaver) {
        return Ok(());
    }
    let heir = dms.open_files.find_writer(serial, |writer| {
        writer.may_inherit().then(|| {
            writer.inherited = Some(Instant::now());
            writer.caller.clone()
        })
    });
    heir.map_or(Ok(()), |heir| pass_on(dms, serial, &heir, Some(leaver)))
}

fn author(dms: &Dms, serial: Serial) -> Result<Option<Actor>> {
    match dms.drafts.get(serial) {
        Some(draft) => Ok(Some(draft.author())),
        None => dms.read(&dms.itself(), |tx| {
            Ok(tx.node_by_serial(serial)?.and_then(|node| node.version().map(|version| version.author)))
        }),
    }
}

/// Makes what is written from now on the caller's. With `from`, only if it is still that user's.
fn pass_on(dms: &Dms, serial: Serial, caller: &Caller, from: Option<Actor>) -> Result<()> {
    let is_due = |author: Actor| from.is_none_or(|from| from == author);
    match dms.drafts.get(serial) {
        Some(draft) => dms.pass_draft_on(&draft, caller, is_due),
        None => dms.begin_version(serial, caller, is_due),
    }
}
