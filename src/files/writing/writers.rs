//! Several users who have one file open for writing, and whose version it is.
//!
//! With passthrough a write has no name on it. So a user who joins another's writing is a *guest*, whose writes go
//! through the daemon, and the version becomes theirs only with the first of them.

use std::time::Instant;

use crate::catalog::{Actor, Inode, Node};
use crate::error::Result;
use crate::files::handle::OpenFile;
use crate::files::memory::writers::{Part, Writer};
use crate::files::mode::{Intent, OpenMode, Opening};
use crate::files::state::{Dms, Files, ReadTx};
use crate::files::written::is_being_written;
use crate::policy::{Permit, WriteContent};

pub fn is_guest(tx: &ReadTx<'_>, node: &Node, intent: Intent) -> bool {
    intent == Intent::Alter
        && !node.is_side_file()
        && is_being_written(tx, node)
        && tx.files.open_files.writers(node.inode).iter().any(|writer| *writer != tx.identity.actor)
}

/// Gives a guest who is about to write a version of their own.
pub fn admit(dms: &Dms, open: &OpenFile) -> Result<()> {
    let Some(inode) = open.inode().filter(|_| open.is_guest) else { return Ok(()) };
    let Files { open_files, backend, .. } = &dms.files;
    if let Some(guest) =
        open_files.edit_writer(&open.slot, |own| (own.part == Part::Guest).then(|| own.clone())).flatten()
    {
        backend.pass_on(dms, inode, &guest, None)?;
        open_files.edit_writer(&open.slot, |writer| writer.part = Part::InPlace);
    }
    Ok(())
}

/// Once the version's author has closed the file, what follows is the work of somebody who still has it open.
pub fn succeed(dms: &Dms, inode: Inode, leaver: Actor) -> Result<()> {
    let writers = dms.files.open_files.writers(inode);
    if writers.is_empty() || writers.contains(&leaver) || dms.files.backend.author(dms, inode)? != Some(leaver) {
        return Ok(());
    }
    let heir = dms.files.open_files.find_writer(inode, |writer| {
        writer.may_inherit().then(|| {
            writer.inherited = Some(Instant::now());
            writer.clone()
        })
    });
    heir.map_or(Ok(()), |heir| dms.files.backend.pass_on(dms, inode, &heir, Some(leaver)))
}

pub fn writer_of(tx: &ReadTx<'_>, node: &Node, opening: Opening, permit: Permit<WriteContent>) -> Writer {
    let part = match opening.intent() {
        Some(intent) if is_guest(tx, node, intent) => Part::Guest,
        Some(Intent::Alter) if !opening.exclusive || opening.mode != OpenMode::Write => Part::InPlace,
        _ => Part::Saving,
    };
    let (actor, caller, can_map) = (tx.identity.actor, tx.caller.clone(), opening.mode == OpenMode::ReadWrite);
    Writer { actor, part, was_joined: false, caller, permit, can_map, inherited: None }
}
