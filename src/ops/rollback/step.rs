//! What one transaction does to one object. The plan's dry run does the same, as far as names go.

use std::sync::Arc;

use super::goals::Past;
use super::history::parked_name;
use crate::acl::Acl;
use crate::catalog::{self, Name, Node, NodeId, Role, Version};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{
    ReadTx, Staging, WriteTx, record_writes, replace_content, require_adding, require_free, without_set_id,
};
use crate::policy::{
    ChangeAttributes, ChangeMetadata, Delete, Found, Move, Object, ReadVersions, Rename, RestoreElsewhere, Route,
    Target, WriteContent, known_path, true_path,
};
use crate::store::{
    Deed, FileChange, delete_object, give_name, move_to, put_attributes, put_metadata, restore_at_home, restore_to,
};

pub struct Step {
    /// As the plan has found it.
    pub node: Arc<Node>,
    pub work: Work,
}

pub enum Work {
    Trash,
    /// Out of the way of an object that had its name.
    Park,
    /// With the ACLs by which a move was found to give nobody anything.
    Restore(Past, Vec<Acl>),
}

impl Step {
    pub fn content(&self) -> Option<&Version> {
        if let Work::Restore(past, _) = &self.work { past.content.as_ref() } else { None }
    }

    /// `staging` holds the copy of [`Self::content`].
    pub fn apply(&self, tx: &WriteTx<'_>, staging: &mut Staging<'_>) -> Result<()> {
        let standing = |node: &Node| {
            (node.parent, node.name.clone(), node.is_live(), node.version().map(|it| (it.number, it.time)))
        };
        let node = tx.find_node(self.node.id)?.filter(|node| standing(node) == standing(&self.node));
        let object = tx.object(node.ok_or_else(changed_meanwhile)?, Route::Direct)?;
        match &self.work {
            Work::Trash => delete_object(tx, tx.authorize(Delete, &object)?),
            Work::Park => park(tx, &object),
            Work::Restore(past, grounds) => {
                if let Some((parent, name)) = &past.place {
                    if acls_around(tx, &object.node, *parent)? != *grounds {
                        return Err(changed_meanwhile());
                    }
                    put_back(tx, &object, *parent, name)?;
                }
                restore_inside(tx, &tx.object(tx.node(object.node.id)?, Route::Direct)?, past, staging)
            }
        }
    }
}

/// Checks what [`restore_inside`] will need.
pub fn require_inside(tx: &ReadTx<'_>, object: &Object, past: &Past) -> Result<()> {
    if past.content.is_some() {
        tx.require(WriteContent, object).and_then(|()| tx.require(ReadVersions, object))?;
    }
    past.metadata.first().map_or(Ok(()), |_| tx.require(ChangeMetadata, object))?;
    past.attributes.as_ref().map_or(Ok(()), |_| tx.require(ChangeAttributes, object))
}

/// The ACLs that a move to `parent` exchanges, and the node's own.
pub fn acls_around(tx: &ReadTx<'_>, node: &Arc<Node>, parent: NodeId) -> Result<Vec<Acl>> {
    let Some(folder) = tx.find_node(parent)?.filter(|folder| folder.id != node.parent) else { return Ok(Vec::new()) };
    Ok([tx.ancestry(node)?, tx.ancestry(&folder)?].concat().iter().map(|node| node.acl.clone()).collect())
}

/// The folder, or for a further original the document, that an object is to return to.
pub fn former_holder(tx: &ReadTx<'_>, node: &Node, parent: NodeId) -> Result<Found> {
    let absent = || Error::new(ErrorKind::NotFound, "the folder that held it is gone, or hidden from you");
    let holder = tx.find_node(parent)?.filter(|holder| holder.is_live()).ok_or_else(absent)?;
    known_path(tx, Route::Direct, &holder)?.ok_or_else(absent)?;
    let found = Found::node(tx.object(holder, Route::Direct)?);
    Ok(if node.role == Role::Original { found.at(Target::Originals(parent)) } else { found })
}

/// Checks the rights that [`put_back`] will need.
pub fn require_putting_back(tx: &ReadTx<'_>, object: &Object, holder: &Found, name: &Name) -> Result<()> {
    match Way::of(&object.node, holder.object.node.id, name) {
        Way::Rename => return tx.require(Rename, object),
        Way::Move => tx.require(Move, object)?,
        Way::RestoreAtHome => tx.require(Delete, object)?,
        Way::RestoreElsewhere => tx.require(RestoreElsewhere, object)?,
    }
    require_adding(tx, holder, name).map(drop)
}

pub fn put_back(tx: &WriteTx<'_>, object: &Object, parent: NodeId, name: &Name) -> Result<()> {
    let holder = former_holder(tx, &object.node, parent)?;
    require_free(tx, &holder, name)?;
    let addition = || require_adding(tx, &holder, name);
    match Way::of(&object.node, parent, name) {
        Way::Rename => rename_to(tx, object, name.clone()),
        Way::Move => {
            let deed = Deed::Moved { from: Some(true_path(tx, &object.node)?) };
            tx.record(deed, &object.beside(move_to(tx, tx.authorize(Move, object)?, addition()?)?))
        }
        Way::RestoreAtHome => restore_at_home(tx, tx.authorize(Delete, object)?, addition()?),
        Way::RestoreElsewhere => restore_to(tx, tx.authorize(RestoreElsewhere, object)?, addition()?),
    }
}

pub fn park(tx: &WriteTx<'_>, object: &Object) -> Result<()> {
    let name = parked_name(&object.node);
    require_free(tx, &former_holder(tx, &object.node, object.node.parent)?, &name)?;
    rename_to(tx, object, name)
}

enum Way {
    Rename,
    Move,
    RestoreAtHome,
    RestoreElsewhere,
}

impl Way {
    fn of(node: &Node, parent: NodeId, name: &Name) -> Self {
        match (node.is_live(), node.parent == parent) {
            (true, true) => Self::Rename,
            (true, false) => Self::Move,
            (false, true) if node.name == *name => Self::RestoreAtHome,
            (false, _) => Self::RestoreElsewhere,
        }
    }
}

fn rename_to(tx: &WriteTx<'_>, object: &Object, name: Name) -> Result<()> {
    let deed = Deed::Renamed { from: Some(object.node.name.as_bytes().to_vec().into()) };
    tx.record(deed, &object.beside(give_name(tx, tx.authorize(Rename, object)?, name)?))
}

fn restore_inside(tx: &WriteTx<'_>, object: &Object, past: &Past, staging: &mut Staging<'_>) -> Result<()> {
    require_inside(tx, object, past)?;
    if let Some(old) = &past.content {
        let file = FileChange::begin(tx.authorize(WriteContent, object)?);
        record_writes(tx, &file)?;
        let comment = Some(format!("rolled back to version {}", old.number));
        replace_content(
            tx,
            &file,
            Version { comment, checksum: old.checksum, ..staging.hand_over(tx)? },
            tx.new_inode()?,
        )?;
        tx.record(Deed::RestoredVersion(old.number), object)?;
    }
    for (key, value) in &past.metadata {
        if catalog::metadata_value(tx, &*tx.node(object.node.id)?, key)? != *value {
            put_metadata(tx, tx.authorize(ChangeMetadata, object)?, key, value.as_deref())?;
        }
    }
    let Some(wanted) = &past.attributes else { return Ok(()) };
    let now = tx.files.backend.absorb_writes(tx, &tx.node(object.node.id)?)?;
    let modified = if now.is_folder() { now.modified } else { wanted.modified };
    // The set-id bits went with the content that they were given for.
    let mode = if past.content.is_some() { without_set_id(wanted.mode) } else { wanted.mode };
    let [changed_mode, uid, gid] = [(now.mode, mode), (now.uid, wanted.uid), (now.gid, wanted.gid)]
        .map(|(now, then)| (now != then).then_some(then));
    if past.content.is_none() || changed_mode.or(uid).or(gid).is_some() {
        tx.record(Deed::ChangedAttributes { mode: changed_mode, uid, gid, times: modified != now.modified }, object)?;
    }
    let edited = Node { mode, uid: wanted.uid, gid: wanted.gid, modified, ..now };
    put_attributes(tx, tx.authorize(ChangeAttributes, object)?, &edited).map(drop)
}

fn changed_meanwhile() -> Error {
    Error::new(ErrorKind::Stale, "it has changed during the rollback")
}
