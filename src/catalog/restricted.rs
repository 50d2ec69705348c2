//! The documents of a folder that have an ACL of their own. Every new file asks for them, and most folders have none.

use std::sync::Arc;

use super::cache::Restricted;
use super::error::Result;
use super::name::Name;
use super::node::{NodeId, restricts};
use super::read_tx::ReadTx;
use super::staged::{decoded, staged_rows};
use super::statement::values;
use crate::acl::Acl;

pub fn restricted_documents(tx: &ReadTx<'_>, folder: NodeId) -> Result<Arc<Restricted>> {
    if let Some(known) = tx.cache().restricted.get(&folder) {
        return Ok(known);
    }
    let sql = "SELECT name, id FROM nodes INDEXED BY nodes_restricted
               WHERE parent = ?1 AND (has_entries <> 0 OR inherits = 0 OR has_limits <> 0)
                   AND kind = 1 AND role = 0 AND deleted_at IS NULL";
    let rows = tx.rows(sql, values![folder], |row| Ok((row.get(0)?, row.get(1)?)))?;
    let mut documents = Restricted::from_iter(rows);
    let sql = "SELECT name, id, acl FROM nodes CROSS JOIN staged_acls
               WHERE parent = ?2 AND kind = 1 AND role = 0 AND deleted_at IS NULL AND job = ?1 AND node = id";
    let staged: Vec<(Name, NodeId, Acl)> =
        staged_rows(tx, sql, values![folder], |row| Ok((row.get(0)?, row.get(1)?, decoded(row, 2)?)))?;
    for (name, id, acl) in staged {
        if restricts(&acl) {
            documents.insert(name, id)
        } else {
            documents.remove(&name)
        };
    }
    if let Some(overlay) = tx.overlay() {
        documents.retain(|_, id| overlay.node(*id).is_none());
        let changed = overlay.children(folder).filter(|node| node.is_restricted());
        documents.extend(changed.map(|node| (node.name.clone(), node.id)));
    }
    let documents = Arc::new(documents);
    tx.cache().remember_restricted(folder, Arc::clone(&documents));
    Ok(documents)
}
