//! `rename`, which may be a rename, a move, a save, or half of one.

use crate::acl::Activity;
use crate::catalog::{Name, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{
    Dms, Making, Overwrite, ReadTx, Saving, WriteTx, aside_in, end_aside, guessing, half_saved, locate, new_files,
    patterns, protection, require_adding, require_creating, require_free, require_room_for_move, save_from, set_aside,
    side_files, stored_child, vacancies, visible_node, with_room,
};
use crate::policy::{
    Caller, Delete, Found, Location, Move, Object, Protect, Rename, Target, WriteContent, refuse, require_loose,
    require_visible, true_path,
};
use crate::store::{Deed, delete_object, give_name, move_to, protect};

/// One end of a rename.
struct End<'a> {
    folder: Found,
    name: &'a Name,
}

/// Whether a rename is the first half of a save.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Half {
    /// Not so far. The second half can still make it one.
    No,
    /// Nothing is left to do.
    Done,
    /// It is to be done as a rename, even if a document has the new name.
    ByRename,
}

pub fn rename(
    dms: &Dms,
    caller: &Caller,
    from: (Location, &Name),
    to: (Location, &Name),
    overwrite: Overwrite,
) -> Result<()> {
    flush_named(dms, caller, from.0, from.1)?;
    let rename = |tx: &WriteTx<'_>| {
        let from = End { folder: locate(tx, from.0)?, name: from.1 };
        let source = visible_node(tx, &from.folder, from.name, "rename")?;
        let to = End { folder: locate(tx, to.0)?, name: to.1 };
        require_one_route(tx, &from.folder, &source, &to.folder)?;
        let target = stored_child(tx, &to.folder, to.name)?;
        if target.as_ref().is_some_and(|target| overwrite == Overwrite::Refused || !target.rights.sees()) {
            return require_free(tx, &to.folder, to.name);
        }
        rename_object(tx, &from, &source, &to, target.as_ref()).inspect_err(|refusal| {
            target.iter().chain([&source]).for_each(|object| new_files::note_refused_save(tx, &object.node, refusal));
        })
    };
    with_room(dms, || dms.write(caller, rename))
}

fn rename_object(
    tx: &WriteTx<'_>,
    from: &End<'_>,
    source: &Object,
    to: &End<'_>,
    target: Option<&Object>,
) -> Result<()> {
    let half = rename_aside(tx, from, source, to, target)?;
    let saving = match target {
        _ if half == Half::Done => return Ok(()),
        _ if half == Half::ByRename || source.node.version().is_none() => None,
        Some(target) if target.node.version().is_none() || target.node.is_side_file() => None,
        Some(target) => Some(Saving::of(target.clone())),
        None => half_saved(tx, &to.folder, to.name, Some(source))?,
    };
    if let Some(saving) = saving {
        return save_from(tx, source, &to.folder, &saving);
    }
    clear_name(tx, to, source, target)?;
    carry(tx, from, source, to, target)
}

fn require_one_route(tx: &ReadTx<'_>, from: &Found, source: &Object, to: &Found) -> Result<()> {
    if to.container().is_none() {
        return Err(refuse(tx, source, "move", "the new folder is only a view"));
    }
    if source.route == to.object.route {
        return Ok(());
    }
    // On the other error `mv` would copy and delete, which comes to the same as the move.
    require_loose(tx, source, "move")?;
    if from.object.rights.lent && !source.node.is_side_file() {
        return Err(refuse(tx, source, "move", "a link's own ACL lets nothing leave the linked folder"));
    }
    Err(cross_route())
}

/// Shows the document under the other name, if that is how a save begins here, or takes that back.
fn rename_aside(
    tx: &WriteTx<'_>,
    from: &End<'_>,
    source: &Object,
    to: &End<'_>,
    target: Option<&Object>,
) -> Result<Half> {
    let node = &source.node;
    let aside = aside_in(tx, &from.folder, from.name)?.map(|(aside, _)| aside);
    aside.iter().for_each(|aside| end_aside(tx, aside));
    let home = aside.as_ref().map_or(from.name, |aside| &aside.home);
    let is_saved = (node.version().is_some() && !node.is_side_file()) || node.origin().is_some();
    let container = from.folder.container().filter(|container| to.folder.container() == Some(*container));
    let Some(container) = container.filter(|_| is_saved) else { return Ok(Half::No) };
    if aside.is_some() && to.name == home {
        return tx.require(WriteContent, source).map(|()| Half::Done);
    }
    let document = target.filter(|target| !target.node.is_side_file());
    if let Some(document) = document
        && !guessing::makes_way(tx, node, home, &document.node)?
    {
        return Ok(Half::No);
    }
    let is_backup = guessing::is_backup_name(tx, home, to.name)?;
    if is_backup && node.origin().is_some() {
        return Err(refuse(tx, source, "rename aside the link", "its origin would miss the edit"));
    }
    let renaming = if node.role == Role::Original { Activity::WRITE_FILE } else { Activity::RENAME };
    let is_shown_aside = if node.origin().is_some() {
        false
    } else if source.rights.has(renaming) && from.folder.target != Target::RouteRoot {
        // Under any other name the rename must last if no second half follows.
        source.rights.has(Activity::WRITE) && patterns::is_listed_backup(tx, to.name, home)?
    } else {
        is_backup || (guessing::may_be_aside(tx, node, home, to.name)? && guessing::has_temp_file(tx, container)?)
    };
    if !is_shown_aside {
        return Ok(if document.is_some() { Half::ByRename } else { Half::No });
    }
    tx.require(WriteContent, source)?;
    clear_name(tx, to, source, target)?;
    set_aside(tx, &from.folder, from.name, node, to.name).map(|()| Half::Done)
}

fn clear_name(tx: &WriteTx<'_>, to: &End<'_>, source: &Object, target: Option<&Object>) -> Result<()> {
    match target {
        Some(target) => make_way(tx, source, target),
        None => require_free(tx, &to.folder, to.name),
    }
}

/// Deletes what a rename replaces.
fn make_way(tx: &WriteTx<'_>, source: &Object, target: &Object) -> Result<()> {
    if target.node.origin().is_some() {
        return Err(refuse(tx, target, "replace the link", "its origin would miss the edit"));
    }
    match (source.node.is_folder(), target.node.is_folder()) {
        (true, false) => Err(Error::new(ErrorKind::NotAFolder, "a folder can only replace a folder")),
        (false, true) => Err(Error::new(ErrorKind::IsAFolder, "only a folder can replace a folder")),
        _ => delete_object(tx, tx.authorize(Delete, target)?),
    }
}

/// Gives the source its new name, which is free.
fn carry(tx: &WriteTx<'_>, from: &End<'_>, source: &Object, to: &End<'_>, replaced: Option<&Object>) -> Result<()> {
    let is_move = from.folder.container() != to.folder.container();
    if is_move {
        require_visible(tx, &to.folder.object)?;
    }
    let limits = protection::of_renamed_file(tx, source, (&to.folder, to.name), replaced)?;
    let mut node = if source.node.is_side_file() {
        let permit = tx.authorize(Move, source)?;
        side_files::recast(tx, permit, require_creating(tx, &to.folder, to.name, Making::UNOPENED)?)?
    } else if !is_move {
        if from.folder.target == Target::RouteRoot {
            require_loose(tx, source, "rename")?;
            return Err(refuse(tx, source, "rename", "its own folder is hidden"));
        }
        give_name(tx, tx.authorize(Rename, source)?, to.name.clone())?
    } else if source.node.role == Role::Original || matches!(to.folder.target, Target::Originals(_)) {
        return require_loose(tx, source, "move").and(Err(cross_route()));
    } else {
        move_to(tx, tx.authorize(Move, source)?, require_adding(tx, &to.folder, to.name)?)?
    };
    if is_move {
        require_room_for_move(tx, &source.node, &node)?;
    }
    if !limits.is_empty() {
        let object = if node.creator == tx.identity.actor { tx.object(node, source.route)? } else { source.clone() };
        node = protect(tx, tx.authorize(Protect, &object)?, limits)?;
    }
    if node.is_provisional {
        new_files::watch(tx, &node, source.route, Vec::new());
    }
    // This counts as having had the file open, so it must wait until nothing can refuse the rename.
    vacancies::note(tx, source)?;
    let deed = match is_move {
        true => Deed::Moved { from: Some(true_path(tx, &source.node)?) },
        false => Deed::Renamed { from: Some(from.name.as_bytes().to_vec().into()) },
    };
    tx.record(deed, &source.beside(node))
}

fn cross_route() -> Error {
    Error::new(ErrorKind::CrossRoute, "that takes a copy, not a move")
}

/// A program may rename its temp file before it closes it, and the save must have what was written.
fn flush_named(dms: &Dms, caller: &Caller, folder: Location, name: &Name) -> Result<()> {
    if !dms.files.backend.needs_flushes() {
        return Ok(());
    }
    let child = dms.read(caller, |tx| stored_child(tx, &locate(tx, folder)?, name))?;
    child.map_or(Ok(()), |child| dms.files.backend.flush(dms, child.node.inode, None))
}
