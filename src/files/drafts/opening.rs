//! Opening a shared store's files: fetching their content, and giving a writer its draft.

use std::fs::File;
use std::sync::Arc;

use parking_lot::Mutex;

use super::sending::send_draft;
use super::table::{Draft, Drafts, Stage, State};
use crate::catalog::Inode;
use crate::content::{Access, DraftFile};
use crate::error::{Error, Result};
use crate::files::handle::OpenFile;
use crate::files::mode::{Intent, OpenMode, Opening};
use crate::files::naming::finding::locate_visible;
use crate::files::set_id::outdate_mode;
use crate::files::state::{Dms, ReadTx};
use crate::files::versioning::{finishing, renew_inode};
use crate::files::writing::handing::{Opened, hand_out, open_for_reading, require_writable};
use crate::files::writing::overtaking::{is_contested, locate_for_writing, overtake};
use crate::files::writing::writers::is_guest;
use crate::files::written::amends;
use crate::policy::{Caller, Found, Location, Permit, Route, Target, WriteContent};
use crate::store::{Deed, Notice, current};

/// What comes of an opening that may change nothing in the catalog.
enum Attempt {
    Opened(Box<OpenFile>),
    Outdated(Inode),
    Contested,
}

pub fn open_shared(
    dms: &Dms,
    drafts: &Drafts,
    caller: &Caller,
    location: Location,
    opening: Opening,
) -> Result<OpenFile> {
    send_earlier_writes(dms, drafts, caller, location, opening)?;
    let attempt = dms.read(caller, |tx| {
        let opening_lock = drafts.opening.lock_arc();
        let attempt = attempt_opening(tx, drafts, location, opening)?;
        // The handle is entered by the commit, so the lock must last until then.
        tx.on_commit(move |_| drop(opening_lock));
        Ok(attempt)
    })?;
    let opened = match attempt {
        Attempt::Opened(open) => Some(*open),
        Attempt::Outdated(inode) => dms.write(&dms.itself().through(caller.door), |tx| {
            tx.node_by_inode(inode)?.map_or(Ok(()), |node| renew_inode(tx, &finishing(tx, node)?)).map(|()| None)
        })?,
        Attempt::Contested => {
            // The document is about to be emptied, which must not be if the object store cannot take what follows.
            dms.content.require_reachable()?;
            dms.write(caller, |tx| {
                let permit = require_writable(tx, &locate_for_writing(tx, location, opening)?)?;
                overtake(tx, permit, location, opening, tx.files.open_files.slot(caller.uid)?)
            })?
        }
    };
    opened.ok_or_else(Error::stale)
}

/// Whether the inode is open here with content that another host has replaced since.
fn is_outdated(tx: &ReadTx<'_>, drafts: &Drafts, found: &Found) -> bool {
    let Target::Node(inode) = found.target else { return false };
    let draft = drafts.get(inode).map(|draft| draft.state.lock().base.blob);
    let held = draft.or_else(|| tx.files.open_files.opened(inode).map(|(blob, _)| blob));
    held.zip(found.object.node.version()).is_some_and(|(held, version)| version.blob != held)
}

fn open_draft(tx: &ReadTx<'_>, drafts: &Drafts, permit: &Permit<WriteContent>, intent: Intent) -> Result<File> {
    let node = &permit.object().node;
    let draft = match (drafts.get(node.inode), tx.files.open_files.opened(node.inode)) {
        (Some(draft), _) => draft,
        (None, Some((blob, file))) => {
            tx.content.evict(blob);
            new_draft(tx, permit, DraftFile::from_open(&file)?)?
        }
        (None, None) if intent == Intent::Alter => new_draft(tx, permit, tx.prepared.draft_of(current(node)?.blob)?)?,
        (None, None) => new_draft(tx, permit, tx.content.new_draft(None)?)?,
    };
    if !is_guest(tx, node, intent) {
        take_draft(tx, &draft, permit.clone(), intent)?;
    }
    tx.record(Deed::Wrote, permit.object())?;
    outdate_mode(tx, node);
    enter_draft(tx, drafts, draft)
}

/// Makes the caller the draft's writer.
pub fn take_draft(tx: &ReadTx<'_>, draft: &Draft, permit: Permit<WriteContent>, intent: Intent) -> Result<()> {
    let node = &Arc::clone(&permit.object().node);
    let (version, files, actor) = (current(node)?, &tx.files.open_files, tx.identity.actor);
    let is_writing = files.writers(node.inode).contains(&actor);
    let mut state = draft.state.lock();
    // Writes of this user's that are still to be sent stay part of the version that they began.
    if !state.is_dirty || intent == Intent::Replace {
        state.amends = amends(tx, version, intent);
    }
    if intent == Intent::Replace {
        state.amends = files.successions.is_vacant(node);
        (state.begun, state.stage) = (tx.now, if state.amends { Stage::Committed } else { Stage::Begun });
    } else if state.writer.1 != actor || !is_writing {
        (state.begun, state.stage) = (tx.now, Stage::NoSave);
    }
    (state.writer, state.permit) = ((tx.caller.clone(), actor), permit);
    if intent == Intent::Replace && version.size > 0 {
        (state.is_dirty, state.is_replaced, state.written) = (true, true, Some(tx.now));
    }
    Ok(())
}

/// Gives a file that has just been created, with an empty blob, its draft. Returns that, open for writing.
pub fn begin_draft(tx: &ReadTx<'_>, drafts: &Drafts, permit: &Permit<WriteContent>) -> Result<File> {
    let draft = new_draft(tx, permit, tx.content.new_draft(None)?)?;
    draft.state.lock().stage = Stage::Committed;
    enter_draft(tx, drafts, draft)
}

fn new_draft(tx: &ReadTx<'_>, permit: &Permit<WriteContent>, file: DraftFile) -> Result<Arc<Draft>> {
    let node = &permit.object().node;
    let (base, writer) = (current(node)?.clone(), (tx.caller.clone(), tx.identity.actor));
    let state = State {
        base,
        amends: true,
        is_replaced: false,
        is_dirty: false,
        is_late: false,
        written: None,
        writer,
        permit: permit.clone(),
        begun: tx.now,
        stage: Stage::NoSave,
    }
    .into();
    Ok(Arc::new(Draft { file, node: node.id, inode: node.inode, state, sending: Mutex::default() }))
}

fn attempt_opening(tx: &ReadTx<'_>, drafts: &Drafts, location: Location, opening: Opening) -> Result<Attempt> {
    let slot = tx.files.open_files.slot(tx.caller.uid)?;
    let Some(intent) = opening.intent() else {
        return match locate_visible(tx, location).ok().filter(|found| is_outdated(tx, drafts, found)) {
            Some(found) => Ok(Attempt::Outdated(found.object.node.inode)),
            None => open_for_reading(tx, location, opening, slot).map(Box::new).map(Attempt::Opened),
        };
    };
    let found = locate_for_writing(tx, location, opening)?;
    let (permit, node) = (require_writable(tx, &found)?, &found.object.node);
    Ok(match is_outdated(tx, drafts, &found) {
        true if !opening.truncate || opening.mode != OpenMode::Write => Attempt::Outdated(node.inode),
        false if !is_contested(tx, node, opening) => {
            let file = open_draft(tx, drafts, &permit, intent)?;
            if location.route != Route::Direct {
                tx.announce(Notice::Attributes(node.inode));
            }
            let opened = Opened { node, blob: current(node)?.blob, file, permit: Some(permit) };
            let open = hand_out(tx, location, opened, opening, slot)?;
            Attempt::Opened(Box::new(if opening.truncate { open.replacing(node) } else { open }))
        }
        _ => Attempt::Contested,
    })
}

/// What has been written so far is a version of its own, if what follows is.
fn send_earlier_writes(
    dms: &Dms,
    drafts: &Drafts,
    caller: &Caller,
    location: Location,
    opening: Opening,
) -> Result<()> {
    let Some(intent) = opening.intent().filter(|_| !drafts.by_inode.lock().is_empty()) else { return Ok(()) };
    let draft = dms.read(caller, |tx| {
        // Refusals are left to the opening itself, which logs them.
        let Ok(found) = locate_for_writing(tx, location, opening) else { return Ok(None) };
        let node = &found.object.node;
        let takes_over =
            !is_guest(tx, node, intent) && !is_contested(tx, node, opening) && require_writable(tx, &found).is_ok();
        let is_due = |draft: &Arc<Draft>| intent == Intent::Replace || draft.author() != tx.identity.actor;
        Ok(drafts.get(node.inode).filter(|draft| takes_over && is_due(draft)))
    })?;
    draft.map_or(Ok(()), |draft| send_draft(dms, &draft))
}

fn enter_draft(tx: &ReadTx<'_>, drafts: &Drafts, draft: Arc<Draft>) -> Result<File> {
    let (file, drafts) = (draft.file.open(Access::ReadWrite)?, drafts.clone());
    tx.on_commit(move |_| drop(drafts.by_inode.lock().insert(draft.inode, draft)));
    Ok(file)
}
