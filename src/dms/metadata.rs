//! Metadata, which the drive shows as `user.*` extended attributes, and the store's own `user.dms.*` ones.

use super::access::Object;
use super::audit::Action;
use super::permit::Permit;
use super::saving::keeping_permissions::{POSIX_ACL, set_posix_acl};
use super::transaction::Tx;
use super::{Caller, Dms, Error, ErrorKind, Name, NodeId, Place, Result, limits};
use crate::acl::Activity;

const RESERVED: &[u8] = b"user.dms.";

/// What must be true of a key before it is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expecting {
    Anything,
    Absent,
    Present,
}

impl Dms {
    pub fn metadata_keys(&self, caller: &Caller, place: Place) -> Result<Vec<Vec<u8>>> {
        self.read(caller, |tx| {
            let found = if place == Place::ROOT { tx.locate(place)? } else { tx.locate_across_saves(place)? };
            let has_any = found.is_node() && found.object.rights.sees();
            let metadata = if has_any { tx.metadata(&found.object.node)? } else { Vec::new() };
            Ok(metadata.into_iter().map(|(key, _)| key).collect())
        })
    }

    pub fn metadata_value(&self, caller: &Caller, place: Place, key: &[u8]) -> Result<Vec<u8>> {
        require_user_key(key)?;
        self.read(caller, |tx| {
            let found = tx.locate_across_saves(place)?;
            let Object { node, rights, .. } = &found.object;
            let value = match key.strip_prefix(RESERVED) {
                Some(b"nfs4acl") => Some(tx.nfs4_acl(&found)),
                _ if !found.is_node() => None,
                Some(b"id") => Some(node.id.0.to_string().into_bytes()),
                Some(b"rights") => {
                    let all = tx.activities.held_on(Activity::ADMIN.into(), super::access::scope(node));
                    Some(tx.activities.names(if rights.unlimited { all } else { rights.held }).join(",").into_bytes())
                }
                Some(b"acl") => Some(tx.acl_text(&found.object)?.into_bytes()),
                _ => tx.metadata_value(node, key)?,
            };
            value.ok_or_else(no_such_key)
        })
    }

    /// Sets a key, or with `None` removes it.
    pub fn set_metadata(
        &self,
        caller: &Caller,
        place: Place,
        key: &[u8],
        value: Option<&[u8]>,
        expecting: Expecting,
    ) -> Result<()> {
        if let (POSIX_ACL, Some(acl)) = (key, value) {
            return set_posix_acl(self, caller, place, acl);
        }
        require_user_key(key)?;
        self.change(caller, |tx| {
            let found = tx.locate_across_saves(place)?;
            let object = &found.object;
            match (key.strip_prefix(RESERVED), value) {
                _ if !found.is_node() => return Err(tx.refuse(object, "change this view of", "it is read-only")),
                (Some(b"acl"), Some(text)) => return tx.set_acl_text(object, text),
                (Some(_), _) => return Err(Error::new(ErrorKind::NotPermitted, "user.dms.* is the store's own")),
                (None, _) => {}
            }
            let permit = tx.require(object, Activity::WRITE, "change the metadata of")?;
            tx.require_not_checked_out(object, "change the metadata of")?;
            tx.require_guard(object, key)?;
            match (expecting, tx.metadata_value(&object.node, key)?) {
                (Expecting::Absent, Some(_)) => return Err(Error::new(ErrorKind::Exists, "the key is set")),
                (Expecting::Present, None) => return Err(no_such_key()),
                _ => tx.store_metadata(&permit, object.node.id, key, value)?,
            }
            let deed = if value.is_some() { "set" } else { "removed" };
            tx.record(Action::Metadata, object, Some(format!("{deed} {}", Name::from(key))))
        })
    }
}

impl Tx<'_> {
    pub fn store_metadata(&self, permit: &Permit, id: NodeId, key: &[u8], value: Option<&[u8]>) -> Result<()> {
        if let Some(value) = value {
            let others = self.metadata(&*self.node(id)?)?.iter().filter(|(other, _)| other != key).count();
            if value.len() > limits::METADATA_VALUE_BYTES || others >= limits::METADATA_KEYS {
                let (keys, bytes) = (limits::METADATA_KEYS, limits::METADATA_VALUE_BYTES);
                let message = format!("an object has at most {keys} metadata keys, of {bytes} bytes each");
                return Err(Error::new(ErrorKind::NoSpace, message));
            }
        }
        let writer = self.edit(permit)?;
        writer.put_metadata(id, key, value)?;
        writer.update(id, |node| node.changed = self.now)?;
        Ok(())
    }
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
