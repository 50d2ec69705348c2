//! Changing what `stat` shows, metadata and the check-out.

use std::sync::Arc;

use crate::catalog::{self, Body, Node, Stamp};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{
    Action, BreakCheckOut, CancelCheckOut, ChangeAttributes, ChangeMetadata, CheckIn, CheckOut, Object, Permit, limits,
    require_guard,
};
use crate::store::audit::deed::Deed;
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

/// The actions that end a check-out.
pub trait EndsCheckOut: Action<On = Object> {}

impl EndsCheckOut for CheckIn {}

impl EndsCheckOut for CancelCheckOut {}

impl EndsCheckOut for BreakCheckOut {}

/// Stores the mode, owner, group and times of an edited copy of the node, with what has been written so far.
pub fn put_attributes(
    tx: &WriteTx<'_, impl Memory>,
    permit: Permit<ChangeAttributes>,
    edited: &Node,
) -> Result<Arc<Node>> {
    Ok(tx.catalog.update(permit.object().node.id, |node| {
        (node.mode, node.uid, node.gid, node.writing) = (edited.mode, edited.uid, edited.gid, edited.writing);
        (node.accessed, node.modified, node.changed) = (edited.accessed, edited.modified, tx.now);
        if let (Body::File(version), Some(written)) = (&mut node.body, edited.version()) {
            version.size = written.size;
        }
    })?)
}

/// Sets a key, or with `None` removes it. A guarded key needs its activity too.
pub fn put_metadata(
    tx: &WriteTx<'_, impl Memory>,
    permit: Permit<ChangeMetadata>,
    key: &[u8],
    value: Option<&[u8]>,
) -> Result<()> {
    let object = permit.into_object();
    require_guard(tx, &object, key)?;
    let (own, others): (Vec<_>, Vec<_>) =
        catalog::metadata(tx, &*tx.node(object.node.id)?)?.into_iter().partition(|it| it.0 == key);
    value.map_or(Ok(()), |value| require_metadata_room(others.len(), value))?;
    catalog::put_metadata(&tx.catalog, object.node.id, key, value)?;
    tx.catalog.update(object.node.id, |node| node.changed = tx.now)?;
    let old = own.into_iter().next().map(|(_, old)| old.into());
    tx.record(
        Deed::ChangedMetadata { key: key.to_vec().into(), old, new: value.map(|new| new.to_vec().into()) },
        &object,
    )
}

/// For one more value beside so many others.
pub fn require_metadata_room(others: usize, value: &[u8]) -> Result<()> {
    let (keys, bytes) = (limits::METADATA_KEYS, limits::METADATA_VALUE_BYTES);
    if value.len() > bytes || others >= keys {
        let message = format!("an object has at most {keys} metadata keys, of {bytes} bytes each");
        return Err(Error::new(ErrorKind::NoSpace, message));
    }
    Ok(())
}

pub fn begin_checkout(tx: &WriteTx<'_, impl Memory>, permit: Permit<CheckOut>) -> Result<()> {
    set_checkout(tx, permit.object(), Some(tx.stamp()), Deed::CheckedOut)
}

pub fn end_checkout(tx: &WriteTx<'_, impl Memory>, permit: Permit<impl EndsCheckOut>, deed: Deed) -> Result<()> {
    set_checkout(tx, permit.object(), None, deed)
}

fn set_checkout(tx: &WriteTx<'_, impl Memory>, document: &Object, checkout: Option<Stamp>, deed: Deed) -> Result<()> {
    tx.catalog.update(document.node.id, |node| node.checkout = checkout)?;
    tx.make_durable();
    tx.record(deed, document)
}
