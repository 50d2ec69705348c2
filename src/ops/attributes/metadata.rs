//! Metadata, which the drive shows as `user.*` extended attributes, and the store's own `user.dms.*` ones.

use super::nfs4_acl::nfs4_acl;
use super::posix_acl::{POSIX_ACL, set_posix_acl};
use crate::acl::{AclText, Activity};
use crate::catalog;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, locate, locate_across_saves};
use crate::policy::{Caller, ChangeMetadata, Location, Object, entries_in_force, refuse, require_guard, scope};
use crate::store::put_metadata;

const RESERVED: &[u8] = b"user.dms.";

/// What must be true of a key before it is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expecting {
    Anything,
    Absent,
    Present,
}

pub fn metadata_keys(dms: &Dms, caller: &Caller, location: Location) -> Result<Vec<Vec<u8>>> {
    dms.read(caller, |tx| {
        let found = if location == Location::ROOT { locate(tx, location)? } else { locate_across_saves(tx, location)? };
        let has_any = found.is_node() && found.object.rights.sees();
        let metadata = if has_any { catalog::metadata(tx, &found.object.node)? } else { Vec::new() };
        Ok(metadata.into_iter().map(|(key, _)| key).collect())
    })
}

pub fn metadata_value(dms: &Dms, caller: &Caller, location: Location, key: &[u8]) -> Result<Vec<u8>> {
    require_user_key(key)?;
    dms.read(caller, |tx| {
        let found = locate_across_saves(tx, location)?;
        let Object { node, rights, .. } = &found.object;
        let value = match key.strip_prefix(RESERVED) {
            Some(b"nfs4acl") => Some(nfs4_acl(tx, &found)),
            _ if !found.is_node() => None,
            Some(b"id") => Some(node.id.0.to_string().into_bytes()),
            Some(b"rights") => {
                let all = tx.activities.held_on(Activity::ADMIN.into(), scope(node));
                Some(tx.activities.names(if rights.unlimited { all } else { rights.held }).join(",").into_bytes())
            }
            Some(b"acl") => Some(acl_text(tx, &found.object)?.into_bytes()),
            _ => catalog::metadata_value(tx, node, key)?,
        };
        value.ok_or_else(no_such_key)
    })
}

/// Sets a key, or with `None` removes it.
pub fn set_metadata(
    dms: &Dms,
    caller: &Caller,
    location: Location,
    key: &[u8],
    value: Option<&[u8]>,
    expecting: Expecting,
) -> Result<()> {
    if let (POSIX_ACL, Some(acl)) = (key, value) {
        return set_posix_acl(dms, caller, location, acl);
    }
    require_user_key(key)?;
    dms.write(caller, |tx| {
        let found = locate_across_saves(tx, location)?;
        let object = &found.object;
        if !found.is_node() {
            return Err(refuse(tx, object, "change this view of", "it is read-only"));
        } else if key.starts_with(RESERVED) {
            return Err(Error::new(ErrorKind::NotPermitted, "user.dms.* is the store's own"));
        }
        let permit = tx.authorize(ChangeMetadata, object)?;
        require_guard(tx, object, key)?;
        match (expecting, catalog::metadata_value(tx, &object.node, key)?) {
            (Expecting::Absent, Some(_)) => Err(Error::new(ErrorKind::Exists, "the key is set")),
            (Expecting::Present, None) => Err(no_such_key()),
            _ => put_metadata(tx, permit, key, value),
        }
    })
}

fn require_user_key(key: &[u8]) -> Result<()> {
    match key.strip_prefix(b"user.") {
        Some(b"") => Err(Error::new(ErrorKind::Invalid, "the key is empty")),
        Some(_) => Ok(()),
        None => Err(Error::new(ErrorKind::Unsupported, "only user.* attributes are kept")),
    }
}

fn no_such_key() -> Error {
    Error::new(ErrorKind::NoSuchKey, "no such metadata")
}

/// The ACL that stands on the object itself, an entry a line.
fn acl_text(tx: &ReadTx<'_>, object: &Object) -> Result<String> {
    // At the start of a link with an own ACL, that one stands in for the origin's.
    let link = object.route.anchor().filter(|_| object.rights.lent).map(|link| tx.node(link)).transpose()?;
    let node = link.as_ref().filter(|link| link.origin() == Some(object.node.id)).unwrap_or(&object.node);
    let entries = entries_in_force(tx, &node.acl)?.into_iter().map(|(text, _)| text).collect();
    Ok(AclText { entries, inherits: (!node.acl.inherits).then_some(false) }.to_string())
}
