//! What making and sending a link share.

use crate::acl::Entry;
use crate::catalog::Role;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{LastLink, ReadTx, WriteTx, resolve};
use crate::policy::{ChangeAcl, Object, StorePath};
use crate::store::apply_entries;

/// What a new link can be bound to. Links on the way are followed, so no link ever has another as its origin.
pub fn resolve_origin(tx: &ReadTx<'_>, path: &StorePath) -> Result<Object> {
    let origin = resolve(tx, path, LastLink::Follow)?;
    if origin.node.role != Role::Ordinary {
        let error = Error::new(ErrorKind::Unsupported, format!("{path} is a further original or a side file"));
        return Err(error.hint("name its document instead"));
    }
    Ok(origin)
}

/// Gives a new link these entries, if there are any, and returns it as it then is.
pub fn give_own_acl(tx: &WriteTx<'_>, link: Object, entries: &[Entry]) -> Result<Object> {
    if entries.is_empty() { Ok(link) } else { apply_entries(tx, tx.authorize(ChangeAcl, &link)?, entries) }
}
