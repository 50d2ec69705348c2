//! Storing bytes, and keeping those that come too late to be the current version.

use std::fs::File;
use std::sync::Arc;

use crate::acl::Activity;
use crate::catalog::{Node, Version};
use crate::content::BlobId;
use crate::error::Result;
use crate::files::state::{Dms, ReadTx, WriteTx};
use crate::policy::{Route, document_of};
use crate::store::{FileChange, current};

/// Whether bytes that had to wait must no longer become current: the document has changed since `base`, or
/// their writer may not write it any more.
pub fn is_too_late(tx: &ReadTx<'_>, node: &Arc<Node>, base: BlobId) -> Result<bool> {
    let mut routes = vec![Route::Direct];
    for above in tx.ancestry(node)? {
        routes.extend(tx.links_to(above.id)?.iter().map(|link| Route::Link(link.id)));
    }
    let may_write = |route| tx.rights_of(&tx.identity, node, route).is_ok_and(|held| held.has(Activity::WRITE));
    Ok(current(node)?.blob != base || is_reserved(tx, node)? || !routes.into_iter().any(may_write))
}

/// Whether somebody else has checked the document out, as they can on another host while it is open here.
pub fn is_reserved(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<bool> {
    let checkout = document_of(tx, node)?.and_then(|document| document.checkout);
    Ok(checkout.is_some_and(|checkout| checkout.by != tx.identity.actor))
}

/// Keeps a version without changing the current content, which moves up by one number.
pub fn keep_behind(tx: &WriteTx<'_>, file: &FileChange, version: Version) -> Result<Version> {
    let number = current(&*tx.node(file.id())?)?.number;
    let kept = Version { number, comment: Some("overtaken while it was written".to_owned()), ..version };
    file.put_earlier(tx, &kept)?;
    file.update(tx, |file| file.version.number += 1)?;
    Ok(kept)
}

/// Sends a file's bytes to the object store, as a new blob, and returns that with its size.
pub fn store_file(dms: &Dms, file: &File) -> Result<(BlobId, u64)> {
    // Even an empty one is sent. A shell closes a file that it has just emptied before it writes, and that must not
    // be committed while the object store could not take what follows.
    let blob = dms.content.blob_from(file)?;
    let sent = dms.content.observe(blob).and_then(|observed| dms.content.sync(blob).map(|()| observed.size));
    Ok((blob, sent.inspect_err(|_| dms.content.discard(blob))?))
}
