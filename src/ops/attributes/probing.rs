//! Answering `access`.

use crate::acl::Activity;
use crate::error::{Error, Result};
use crate::files::{Dms, Probe, ReadTx, locate, locate_across_saves, require_readable, require_writable};
use crate::policy::{AddOriginal, Caller, CreateIn, Location, Object, Target, WriteContent};

/// A file manager probes a folder once for each file in it, so a probe cannot look at all of a large one.
const MOST_PROBED: usize = 1000;

/// Answers as the operations would. Asking is no attempt, so a "no" is not logged.
pub fn would_allow(dms: &Dms, caller: &Caller, location: Location, probe: Probe) -> Result<bool> {
    dms.read(caller, |tx| {
        let found = locate(tx, location).or_else(|_| locate_across_saves(tx, location))?;
        let (object, node) = (&found.object, &found.object.node);
        if !object.rights.sees() && location != Location::ROOT {
            return Err(Error::not_found());
        }

        if found.is_folder() {
            return Ok(!probe.write
                || match found.target {
                    Target::Node(_) => tx.allows(CreateIn, object) || may_delete_in(tx, object)?,
                    Target::Originals(_) => tx.allows(AddOriginal, object),
                    Target::RouteRoot => node.is_document() && tx.allows(WriteContent, object),
                    _ => false,
                });
        }
        Ok((!(probe.read || probe.execute) || require_readable(tx, &found).is_ok())
            && (!probe.execute || node.mode & 0o111 != 0)
            && (!probe.write || require_writable(tx, &found).is_ok()))
    })
}

/// GLib offers to delete a file, or to move it to the trash, only if its folder is writable.
fn may_delete_in(tx: &ReadTx<'_>, folder: &Object) -> Result<bool> {
    if folder.rights.has(Activity::DEL_CHILD) {
        return Ok(true);
    }
    for id in tx.listing(folder.node.id)?.children.values().take(MOST_PROBED) {
        let Object { node, rights, .. } = tx.object(tx.node(*id)?, folder.route)?;
        // The rights on a link are those on its origin.
        if node.origin().is_none() && rights.has(if node.is_folder() { Activity::DELETE_FOL } else { Activity::DELETE })
        {
            return Ok(true);
        }
    }
    Ok(false)
}
