//! Questions that change nothing: `access` and `statfs`.

use rustix::fs::StatVfs;

use super::access::Object;
use super::transaction::Tx;
use super::{Caller, Dms, Error, Place, Result, Spot};
use crate::acl::Activity;

/// A file manager probes a folder once for each file in it, so a probe cannot look at all of a large one.
const MOST_PROBED: usize = 1000;

#[derive(Clone, Copy, Debug, Default)]
pub struct Probe {
    pub read: bool,
    pub write: bool,
    pub execute: bool,
}

impl Dms {
    /// Answers as the operations would. Asking is no attempt, so a "no" is not logged.
    pub fn would_allow(&self, caller: &Caller, place: Place, probe: Probe) -> Result<bool> {
        self.read(caller, |tx| {
            let found = tx.locate(place).or_else(|_| tx.locate_across_saves(place))?;
            let (object, node) = (&found.object, &found.object.node);
            if !object.rights.sees() && place != Place::ROOT {
                return Err(Error::not_found());
            }
            let may_write = || tx.require_not_checked_out(object, "change").is_ok();
            if found.is_folder() {
                return Ok(!probe.write
                    || match found.spot {
                        Spot::Node(_) => object.rights.has(Activity::CREATE_DOC) || may_delete_in(tx, object)?,
                        Spot::Originals(_) => object.rights.has(Activity::WRITE_FILE) && may_write(),
                        Spot::Gate => node.is_document() && object.rights.has(Activity::WRITE) && may_write(),
                        _ => false,
                    });
            }
            Ok((!(probe.read || probe.execute) || tx.require_readable(&found).is_ok())
                && (!probe.execute || node.mode & 0o111 != 0)
                && (!probe.write || tx.require_writable(&found).is_ok()))
        })
    }

    /// The figures of the disk that holds the store.
    pub fn space(&self) -> Result<StatVfs> {
        Ok(self.content.space()?)
    }
}

/// GLib offers to delete a file, or to move it to the trash, only if its folder is writable.
fn may_delete_in(tx: &Tx<'_>, folder: &Object) -> Result<bool> {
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
