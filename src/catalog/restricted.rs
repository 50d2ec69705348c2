//! The documents of a folder that have an ACL of their own. Every new file asks for them, and most folders have none.

use std::collections::HashMap;
use std::sync::Arc;

use super::cache::Cache;
use super::statement::values;
use super::{Name, Node, NodeId, Reader, Result};

/// The live children that are [`Node::is_restricted`].
pub type Restricted = HashMap<Name, NodeId>;

impl Reader<'_> {
    pub fn restricted_documents(&self, folder: NodeId) -> Result<Arc<Restricted>> {
        if let Some(known) = self.cache().restricted.get(&folder) {
            return Ok(known);
        }
        let sql = "SELECT name, id FROM nodes INDEXED BY nodes_restricted
                   WHERE parent = ?1 AND (has_entries <> 0 OR inherits = 0 OR has_limits <> 0)
                       AND kind = 1 AND role = 0 AND deleted_at IS NULL";
        let rows = self.rows(sql, values![folder], |row| Ok((row.get(0)?, row.get(1)?)))?;
        let documents = Arc::new(Restricted::from_iter(rows));
        self.cache().remember_restricted(folder, Arc::clone(&documents));
        Ok(documents)
    }
}

impl Cache {
    pub(super) fn remember_restricted(&mut self, folder: NodeId, documents: Arc<Restricted>) {
        let weight = documents.len() + 1;
        self.restricted.insert_weighing(folder, documents, weight);
    }

    pub(super) fn follow_restricted(&mut self, before: Option<&Arc<Node>>, after: Option<&Arc<Node>>) {
        for (node, is_there) in [(before, false), (after, true)] {
            if let Some(node) = node.filter(|node| node.is_live() && node.is_restricted())
                && let Some(mut documents) = self.restricted.remove(&node.parent)
            {
                match is_there {
                    true => Arc::make_mut(&mut documents).insert(node.name.clone(), node.id),
                    false => Arc::make_mut(&mut documents).remove(&node.name),
                };
                self.remember_restricted(node.parent, documents);
            }
        }
    }
}
