//! What a user inherits in a folder, which is worked out once for all its children.

use std::sync::Arc;

use jiff::Timestamp;

use super::cache::Inherited;
use super::error::Result;
use super::node::NodeId;
use super::read_tx::ReadTx;
use crate::acl::{self, Acl, Subject};

pub fn inherited(tx: &ReadTx<'_>, subject: &Subject, folder: NodeId) -> Result<Arc<Inherited>> {
    let key = (subject.user(), folder);
    if let Some(known) = tx.cache().inherited.get(&key) {
        return Ok(known);
    }
    let ancestry = tx.ancestry(&tx.node(folder)?)?;
    let mut acls: Vec<Acl> = ancestry.iter().map(|node| node.acl.concerning(subject)).collect();
    acls.retain(|acl| *acl != Acl::default());
    acls.dedup();
    let (bare, weight) = (Acl::default(), acls.len() + 1);
    let is_lasting = acls.iter().flat_map(|acl| &acl.entries).all(|entry| entry.until.is_none());
    let granted = is_lasting.then(|| acl::granted(subject, [&bare].into_iter().chain(&acls), Timestamp::UNIX_EPOCH));
    let inherited = Arc::new(Inherited { acls, granted });
    tx.cache().inherited.insert_weighing(key, Arc::clone(&inherited), weight);
    Ok(inherited)
}
