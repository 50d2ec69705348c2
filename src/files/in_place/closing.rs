//! Bringing a file's row up to date once its writers have gone. That is the store's own work.

use std::sync::Arc;

use crate::catalog::{self, Node, Version};
use crate::content::BlobId;
use crate::error::Result;
use crate::files::backend::Closed;
use crate::files::state::{Dms, WriteTx};
use crate::files::versioning::{finish_version, finishing};
use crate::policy::Route;
use crate::store::current;

/// Brings the row of a version up to date that was pushed aside while it was written. `old` is the node as it was then.
fn record_size(tx: &WriteTx<'_>, old: &Arc<Node>, blob: BlobId) -> Result<()> {
    let pushed_aside = catalog::earlier_version(tx, old.id, current(old)?.number)?;
    let Some(version) = pushed_aside.filter(|version| version.blob == blob && version.checksum.is_none()) else {
        return Ok(());
    };
    let size = tx.content.observe(blob)?.size;
    finishing(tx, Arc::clone(old))?.put_earlier(tx, &Version { size, ..version })
}

pub fn finish_writing(dms: &Dms, closed: &Closed) -> Result<()> {
    let (files, inode) = (&dms.files.open_files, closed.inode);
    files.while_closing(inode, || {
        dms.write(&dms.itself().through(closed.door), |tx| {
            // What a mapping has written is no request that anybody has seen.
            if closed.route != Route::Direct || files.is_mappable(inode) {
                tx.note_side_effect();
            }
            if let Some(node) = tx.node_by_inode(inode)? {
                return finish_version(tx, &finishing(tx, node)?).map(drop);
            }
            let old = closed.retired.clone().or_else(|| files.retired(inode).map(|retired| retired.node));
            old.map_or(Ok(()), |old| record_size(tx, &old, closed.blob))
        })
    })
}

pub fn finish_remaining(dms: &Dms) -> Result<()> {
    let finish = |id| {
        dms.write(&dms.itself(), |tx| match tx.find_node(id)? {
            Some(node) if tx.files.open_files.is_closing(node.inode) => Ok(()),
            Some(node) => finish_version(tx, &finishing(tx, node)?).map(drop),
            None => {
                let _: () = tx.on_commit(move |files| files.open_files.note_finished(id, None));
                Ok(())
            }
        })
    };
    dms.files.open_files.unfinished().into_iter().map(finish).fold(Ok(()), Result::and)
}
