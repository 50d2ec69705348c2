//! What a store tells its backup to do.

use serde::{Deserialize, Serialize};

use super::rows::Keys;
use crate::catalog::statement::Value;
use crate::content::BlobId;

#[derive(Debug, Serialize, Deserialize)]
pub enum Edit {
    /// Removes the rows that have these keys, or all.
    Clear {
        table: String,
        keys: Option<Keys>,
    },
    Insert {
        table: String,
        rows: Vec<Vec<Value>>,
    },
    Counters(Vec<Value>),
    Blob(NeededBlob),
}

/// A blob that the backup lacks, or has with other bytes.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct NeededBlob {
    pub blob: BlobId,
    pub checksum: Option<[u8; 32]>,
    /// The backup has the same bytes under this name, so they are not sent.
    pub twin: Option<BlobId>,
}

/// A table that is sent in part: by the number in one column.
pub struct Keyed {
    pub name: &'static str,
    pub key: &'static str,
    /// Begins with the key, and leaves no two rows equal.
    pub order: &'static str,
}

const fn keyed(name: &'static str, key: &'static str, order: &'static str) -> Keyed {
    Keyed { name, key, order }
}

pub const NODES: Keyed = keyed("nodes", "id", "id");
pub const OF_NODES: [Keyed; 6] = [
    NODES,
    keyed("versions", "node", "node, number"),
    keyed("metadata", "node", "node, key"),
    keyed("entries", "node", "node, rowid"),
    keyed("stays", "node", "node, until"),
    keyed("limits", "node", "node, number"),
];
pub const OF_HOLDERS: [Keyed; 2] = [keyed("holders", "id", "id"), keyed("memberships", "member", "member, holder")];
pub const FEED: Keyed = keyed("changes", "number", "number");
pub const AUDIT: Keyed = keyed("audit", "id", "id");

/// `None` for the other tables, which are small, or empty but for a long command, and are sent whole.
pub fn key_of(table: &str) -> Option<&'static str> {
    OF_NODES.iter().chain(&OF_HOLDERS).chain(&[FEED, AUDIT]).find(|keyed| keyed.name == table).map(|keyed| keyed.key)
}

impl Edit {
    /// The nodes whose versions this replaces.
    pub fn replaced_nodes(&self) -> Option<&Keys> {
        match self {
            Self::Clear { table, keys } if table == NODES.name => keys.as_ref(),
            _ => None,
        }
    }
}
