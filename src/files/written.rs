//! A file as its writers have left it so far, which may be ahead of its row.

use std::sync::Arc;

use jiff::SignedDuration;

use super::backend::Unrecorded;
use super::mode::{AMENDING, Intent};
use super::set_id::{has_set_id, without_set_id};
use super::state::ReadTx;
use crate::catalog::{Body, Node, Version, Writing};
use crate::error::Result;
use crate::store::{all_versions, current};

/// Every version with its size as it is now, less one that a writer has begun and so far left untouched.
pub fn shown_versions(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<Vec<Version>> {
    let mut versions = all_versions(tx, &*as_written(tx, node)?)?;
    if node.writing == Writing::Tentative && tx.content.observe(current(node)?.blob)?.written.is_none() {
        versions.pop();
    }
    Ok(versions)
}

/// The node with the size, time and mode that writes have given it, which its row may not have yet.
pub fn as_written(tx: &ReadTx<'_>, node: &Arc<Node>) -> Result<Arc<Node>> {
    let Some(Unrecorded { size, written, is_dirty, awaits_comparison }) = tx.files.backend.unrecorded(tx, node)? else {
        return Ok(Arc::clone(node));
    };
    let mut node = Node::clone(node);
    if let Body::File(version) = &mut node.body {
        version.size = size;
    }
    if let Some(written) = written {
        (node.modified, node.changed) = (written, written.max(node.changed));
    }
    // A mapping can write without touching the file's time, so only a comparison of the bytes will tell.
    let may_differ = || awaits_comparison && tx.files.open_files.is_mappable(node.inode);
    if has_set_id(node.mode) && (written.is_some() || is_dirty || may_differ()) {
        node.mode = without_set_id(node.mode);
    }
    Ok(Arc::new(node))
}

/// Whether the file may be ahead of its row, on this host.
pub fn is_being_written(tx: &ReadTx<'_>, node: &Node) -> bool {
    tx.files.backend.is_being_written(node)
}

pub fn amends(tx: &ReadTx<'_>, version: &Version, intent: Intent) -> bool {
    intent == Intent::Alter
        && version.author == tx.identity.actor
        && version.comment.is_none()
        && (SignedDuration::ZERO..AMENDING).contains(&tx.now.duration_since(version.time))
}
