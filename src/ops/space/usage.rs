//! The space that a tree takes.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::files::{Dms, LastLink, Space, own_quota, resolve, visible_usage};
use crate::policy::{Caller, StorePath, actor_name};
use crate::store::Deed;

#[derive(Debug, Serialize, Deserialize)]
pub struct UsageReport {
    pub path: StorePath,
    #[serde(flatten)]
    pub space: Space,
    /// By who wrote each version, the largest first.
    pub users: Vec<UserUsage>,
    /// The caller's own, if they have one.
    pub user_quota: Option<u64>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct UserUsage {
    pub user: String,
    #[serde(flatten)]
    pub space: Space,
}

/// Sizes and authors are metadata, which Read shows.
pub fn usage(dms: &Dms, caller: &Caller, path: StorePath) -> Result<UsageReport> {
    dms.snapshot(caller, |tx| {
        let top = resolve(tx, &path, LastLink::Follow)?;
        let (used, mut users) = (visible_usage(tx, &top)?, Vec::new());
        for (author, space) in used.by_author {
            users.push(UserUsage { user: actor_name(tx, author)?, space });
        }
        users.sort_by_cached_key(|it| (Reverse(it.space.total), it.user.clone()));
        tx.record(Deed::CountedUsage, &top)?;
        let user_quota = own_quota(tx)?.map(|quota| quota.bytes);
        Ok(UsageReport { path: path.clone(), space: used.all, users, user_quota })
    })
}
