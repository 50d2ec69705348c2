//! New files that may yet turn out to be part of a save, and what becomes of those that stay.
//!
//! The waiting is kept in memory alone, and the protection in the catalog. So a crash lifts none.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::{patterns, side_files, spelling};
use crate::acl::{Acl, Activity, Cause, Entry, Limit};
use crate::catalog::{self, Node, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::memory::new_files::NewFile;
use crate::files::state::{Dms, ReadTx, WriteTx};
use crate::policy::{Found, Identity, Object, ReleaseNewFile, Route, identity_of, route_root};
use crate::store::{Deed, release_file};

/// For how long after it was closed a file may be a next version.
const MAYBE_VERSION: Duration = Duration::from_secs(2);
/// For how long after it was closed a name alone keeps a file a side file.
const MAYBE_SIDE_FILE: Duration = Duration::from_secs(10);
/// Files in one transaction.
const BATCH: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Waiting {
    InFull,
    /// The drive is gone, so no save can follow.
    NoLonger,
}

/// Begins the wait for a file, if it has anything to wait for.
pub fn watch(tx: &ReadTx<'_>, file: &Node, route: Route, kept: Vec<Limit>) {
    if file.is_provisional || file.acl.limits.iter().any(|limit| limit.cause == Cause::MadeBeside) {
        let (id, maker, folder, first_name) = (file.id, file.creator, file.parent, file.name.clone());
        let new = NewFile { maker, route, folder, first_name, kept, made: Instant::now() };
        tx.on_commit(move |files| {
            files.new_files.0.lock().entry(id).or_insert(new);
        });
    }
}

/// A program whose save of a document is refused may leave its temp file behind, under a name that no list has.
pub fn note_refused_save(tx: &ReadTx<'_>, document: &Node, refusal: &Error) {
    let may_be_temp = |new: &&mut NewFile| {
        (new.maker, new.folder) == (tx.identity.actor, document.parent)
            && !spelling::has_ordinary_extension(new.first_name.as_bytes())
    };
    if document.is_restricted() && refusal.kind != ErrorKind::NotReady {
        let mut limits = document.acl.limits.clone();
        limits.push(Limit::new(document.id.0, Cause::MadeBeside, &document.acl));
        for new in tx.files.new_files.0.lock().values_mut().filter(may_be_temp) {
            new.kept.retain(|known| !limits.contains(known));
            new.kept.extend_from_slice(&limits);
        }
    }
}

/// Takes up the side files that a killed daemon was waiting for.
pub fn resume(dms: &Dms) -> Result<()> {
    dms.read(&dms.itself(), |tx| {
        for id in catalog::provisional_side_files(tx)? {
            watch(tx, &*tx.node(id)?, Route::Direct, Vec::new());
        }
        Ok(())
    })
}

/// Makes ordinary documents of the files that have stayed for long enough.
pub fn release(dms: &Dms, waiting: Waiting) -> Result<()> {
    let may_be_due = |new: &NewFile| waiting == Waiting::NoLonger || new.made.elapsed() >= MAYBE_VERSION;
    let files: Vec<_> = dms
        .files
        .new_files
        .0
        .lock()
        .iter()
        .filter(|(_, new)| may_be_due(new))
        .map(|(id, new)| (*id, new.clone()))
        .collect();
    for batch in files.chunks(BATCH) {
        let due = |tx: &ReadTx<'_>| -> Result<Vec<_>> {
            let due = batch.iter().map(|(id, new)| Ok(find_due(tx, *id, new, waiting)?.map(|file| (file, new))));
            due.filter_map(Result::transpose).collect()
        };
        // Most files have become a version by now, or are still open, and need no change.
        if !dms.read(&dms.itself(), due)?.is_empty() {
            dms.write(&dms.itself(), |tx| due(tx)?.iter().try_for_each(|(file, new)| release_one(tx, file, new)))?;
        }
    }
    Ok(())
}

/// The file, if its time has come. One that is deleted or has nothing to wait for is forgotten, and stays as it is.
fn find_due(tx: &ReadTx<'_>, id: NodeId, new: &NewFile, waiting: Waiting) -> Result<Option<Arc<Node>>> {
    let is_waiting = |file: &Arc<Node>| file.is_provisional || (file.is_document() && !file.acl.limits.is_empty());
    let Some(file) = tx.find_node(id)?.filter(|file| file.is_live() && is_waiting(file)) else {
        forget(tx, id, new);
        return Ok(None);
    };
    let time = if file.is_provisional { MAYBE_SIDE_FILE } else { MAYBE_VERSION };
    let was_written = |folder| tx.files.uses.usage(new.maker, folder, id).writing.was_open_within(time);
    let has_rested = new.made.elapsed() >= time && !was_written(new.folder) && !was_written(file.parent);
    let is_due = (has_rested || waiting == Waiting::NoLonger) && tx.files.open_files.writers(file.inode).is_empty();
    Ok(is_due.then_some(file))
}

fn forget(tx: &ReadTx<'_>, id: NodeId, new: &NewFile) {
    let (maker, folder) = (new.maker, new.folder);
    let is_restricted = tx.find_node(id).map_or(true, |file| file.is_some_and(|file| file.is_restricted()));
    tx.on_commit(move |files| {
        files.new_files.0.lock().remove(&id);
        if !is_restricted {
            files.uses.forget_restriction(maker, folder, id);
        }
    });
}

fn release_one(tx: &WriteTx<'_>, file: &Arc<Node>, new: &NewFile) -> Result<()> {
    let mut released = Node::clone(file);
    let deed = if file.is_provisional {
        released.is_provisional = false;
        recast(tx, &mut released, new)?;
        Deed::BecameDocument
    } else {
        let is_temp = patterns::is_temp_name(tx, &file.name)? || tx.files.asides.has(file.id);
        // Of several documents with one ACL, a file has the limit of only one.
        let is_alike = |one: &Limit, other: &Limit| one.document == other.document || one.acl == other.acl;
        let is_kept = |limit: &Limit| file.name == new.first_name && new.kept.iter().any(|kept| is_alike(kept, limit));
        released.acl.limits.retain(|limit| limit.cause != Cause::MadeBeside || is_temp || is_kept(limit));
        Deed::LiftedLimits
    };
    if released != **file {
        let released = release_file(tx, tx.authorize(ReleaseNewFile, &Object::direct(Arc::clone(file)))?, released)?;
        if !released.is_side_file() {
            tx.record(deed, &Object::direct(released))?;
        }
    }
    forget(tx, file.id, new);
    Ok(())
}

/// Gives a side file that has stayed the role that its maker could have given it.
fn recast(tx: &ReadTx<'_>, file: &mut Node, new: &NewFile) -> Result<()> {
    let maker = match new.maker.user().map(|user| catalog::holder(tx, user)).transpose()? {
        Some(user) if user.removed => return Ok(()),
        Some(user) => identity_of(tx, &user)?,
        None => Identity { actor: new.maker, subject: None, is_administrator: true },
    };
    // A link may have been removed since.
    let route =
        if new.route == Route::Direct || route_root(tx, new.route)?.is_some() { new.route } else { Route::Direct };
    let Some(folder) = tx.find_node(file.parent)?.filter(|folder| folder.is_folder()) else { return Ok(()) };
    let may_create = tx.rights_of(&maker, &folder, route)?.has(Activity::CREATE_DOC);
    if let Role::Side(Some(document)) = file.role {
        // A backup has had its document's rights, and the saver is to gain none.
        if let Some(document) = tx.find_node(document)?.filter(|document| may_create && document.parent == folder.id) {
            (file.role, file.creator, file.acl) = (Role::Ordinary, document.creator, document.acl.clone());
        }
    } else if let Some(document) = side_files::listed_document(tx, &Found::node(tx.object(folder, route)?), file)? {
        // Such as the swap file of a document that had not been saved yet.
        if file.acl.limits.is_empty() && tx.rights_of(&maker, &document, route)?.has(Activity::WRITE) {
            file.role = Role::Side(Some(document.id));
        }
    } else if may_create {
        let entries = new.maker.user().map(Entry::of_creator).into_iter().collect();
        (file.role, file.acl) = (Role::Ordinary, Acl { entries, ..file.acl.clone() });
    }
    Ok(())
}
