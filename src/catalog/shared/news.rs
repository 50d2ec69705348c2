//! What one host's change means for the caches of the others.

use serde::{Deserialize, Serialize};

use super::link::Link;
use crate::catalog::cache::Cache;
use crate::catalog::change::NodeChange;
use crate::catalog::error::Result;
use crate::catalog::statement::{Value, values};

/// To forget everything is cheaper than to follow more changes than this.
const MOST_CHANGES: usize = 10_000;

pub const ANNOUNCE: &str = "WITH gone AS (DELETE FROM news WHERE number = ?3) INSERT INTO news VALUES (?1, ?2)";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum News {
    Changes {
        nodes: Vec<NodeChange>,
        /// Holders, membership, activities or side-file patterns have changed.
        rules: bool,
    },
    /// Anything may have changed.
    Unknown,
}

impl News {
    pub(super) fn of(changes: &[NodeChange], rules: bool) -> Self {
        if changes.len() > MOST_CHANGES { Self::Unknown } else { Self::Changes { nodes: changes.to_vec(), rules } }
    }

    pub(super) fn encode(&self) -> Result<Vec<u8>> {
        Ok(postcard::to_stdvec(self).map_err(std::io::Error::other)?)
    }

    /// The news after number `seen`, up to `newest`.
    pub(super) fn between(link: &Link, seen: i64, newest: i64) -> Result<Vec<Self>> {
        let sql = "SELECT body FROM news WHERE number > ?1 AND number <= ?2 ORDER BY number";
        let rows = link.run(&[(sql, &values![seen, newest])])?.concat();
        let decode =
            |row: &Vec<Value>| if let [Value::Bytes(body)] = &row[..] { postcard::from_bytes(body).ok() } else { None };
        let news: Vec<Self> = rows.iter().filter_map(decode).collect();
        Ok(if news.len() as i64 == newest - seen { news } else { vec![Self::Unknown] })
    }

    pub(super) fn apply(&self, cache: &mut Cache) {
        let Self::Changes { nodes, rules } = self else { return cache.clear() };
        nodes.iter().for_each(|change| cache.follow(change.before.as_ref(), change.after.as_ref()));
        cache.deepest = None;
        if *rules {
            cache.forget_rules();
            cache.has_new_rules = false;
        }
    }
}
