//! A plain symlink that gets entries becomes a document link.

use crate::catalog::{Body, Role};
use crate::error::{ErrorKind, Result};
use crate::files::{LastLink, ReadTx, WriteTx, find_object, resolve};
use crate::policy::{ChangeAcl, GrantByLink, Object, Permit, StorePath};
use crate::store::bind_symlink;

/// The target that is to get entries. A plain symlink to an object of the store becomes a document link first.
/// `leads_to` is where the client found the symlink to lead, since an absolute text means nothing here.
pub fn target_for_entries(
    tx: &WriteTx<'_>,
    path: &StorePath,
    leads_to: Option<&StorePath>,
) -> Result<Permit<ChangeAcl>> {
    let object = find_object(tx, path)?;
    let is_symlink = matches!(object.node.body, Body::Symlink(_)) && object.node.role == Role::Ordinary;
    let origin = if is_symlink { origin_of_symlink(tx, leads_to.unwrap_or(path))? } else { None };
    let Some(origin) = origin else { return tx.authorize(ChangeAcl, &object) };
    let permit = tx.authorize(GrantByLink, &origin)?;
    if object.rights.lent {
        tx.require(ChangeAcl, &object)?;
    }
    tx.authorize(ChangeAcl, &bind_symlink(tx, permit, &object)?)
}

/// `None` alike for what is absent, hidden, outside of the store, or no document or folder.
fn origin_of_symlink(tx: &ReadTx<'_>, path: &StorePath) -> Result<Option<Object>> {
    match resolve(tx, path, LastLink::Follow) {
        Ok(origin) => Ok((origin.node.role == Role::Ordinary).then_some(origin)),
        Err(error) => match error.kind {
            ErrorKind::NotFound | ErrorKind::NotAFolder | ErrorKind::NameTooLong | ErrorKind::Invalid => Ok(None),
            _ => Err(error),
        },
    }
}
