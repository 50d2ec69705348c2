//! New files that are open before the document is: in `sort F >new`, the shell creates the file first.

use std::sync::Arc;

use super::{guessing, new_files, protection};
use crate::acl::{Acl, Cause, Limit};
use crate::catalog::{Node, NodeId, Role};
use crate::error::Result;
use crate::files::memory::uses::{REMEMBERED, Use};
use crate::files::state::{Dms, ReadTx};
use crate::policy::{Caller, Protect, Route};
use crate::store::{protect, record_acl};

/// Gives the caller's new files that are open for writing the limits of the document that they have just opened. It
/// must come before the handle is given out.
pub fn cover(dms: &Dms, caller: &Caller, opened: &Use) -> Result<()> {
    let Some((document, files)) = opened.outputs().filter(|(_, files)| !files.is_empty()) else { return Ok(()) };
    if dms.read(caller, |tx| uncovered(tx, document, &files))?.is_empty() {
        return Ok(());
    }
    dms.write(caller, |tx| {
        for (file, acl) in uncovered(tx, document, &files)? {
            let object = tx.object(file, Route::Direct)?;
            let permit = tx.authorize(Protect, &object)?;
            record_acl(tx, &object, &acl)?;
            let file = protect(tx, permit, acl.limits)?;
            new_files::watch(tx, &file, Route::Direct, Vec::new());
        }
        Ok(())
    })
}

/// Each with the ACL that it is to have.
fn uncovered(tx: &ReadTx<'_>, document: NodeId, files: &[NodeId]) -> Result<Vec<(Arc<Node>, Acl)>> {
    let Some(document) = tx.find_node(document)? else { return Ok(Vec::new()) };
    let limits = protection::limits_from(tx, &document, Cause::MadeBeside)?;
    let mut uncovered = Vec::new();
    for id in files.iter().filter(|_| !limits.is_empty()) {
        let is_own = |file: &Arc<Node>| file.is_document() || file.role == Role::Side(None);
        let Some(file) = tx.find_node(*id)?.filter(is_own) else { continue };
        let mut acl = file.acl.clone();
        acl.add_limits(limits.iter().cloned());
        // A log that has been open for long is no next version, and its readers must not lose it.
        let is_new = file.version().is_some_and(|it| tx.now.duration_since(it.time).unsigned_abs() < REMEMBERED);
        if acl != file.acl && is_new && guessing::is_just_made(tx, &file)? {
            if acl.limits.len() > protection::MOST_LIMITS {
                acl.limits.clone_from(&file.acl.limits);
                acl.add_limits([Limit::to_nobody(document.id.0, Cause::MadeBeside)]);
            }
            uncovered.extend((acl != file.acl).then_some((file, acl)));
        }
    }
    Ok(uncovered)
}
