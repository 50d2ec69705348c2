//! A limit on the bytes in a folder, or on those that a user has written.

use super::node::NodeId;
use crate::acl::HolderId;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Quota {
    pub scope: QuotaScope,
    pub bytes: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum QuotaScope {
    Folder(NodeId),
    User(HolderId),
}

impl QuotaScope {
    /// Its key among the settings.
    pub(super) fn key(self) -> String {
        match self {
            Self::Folder(folder) => format!("quota-folder:{}", folder.0),
            Self::User(user) => format!("quota-user:{}", user.0),
        }
    }

    pub(super) fn from_key(key: &str) -> Option<Self> {
        match key.split_once(':')? {
            ("quota-folder", id) => Some(Self::Folder(NodeId(id.parse().ok()?))),
            ("quota-user", id) => Some(Self::User(HolderId(id.parse().ok()?))),
            _ => None,
        }
    }
}
