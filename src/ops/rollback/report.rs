//! What a rollback is asked, and what it answers.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::policy::StorePath;

#[derive(Debug, Serialize, Deserialize)]
pub struct Rollback {
    pub path: StorePath,
    pub to: Timestamp,
    /// A user's name.
    pub by: Option<String>,
    pub dry_run: bool,
}

/// It names only what the caller sees.
#[derive(Debug, Serialize, Deserialize)]
pub struct RolledBack {
    pub path: StorePath,
    pub to: Timestamp,
    pub dry_run: bool,
    pub undone: Vec<Undone>,
    pub left: Vec<Left>,
    /// They stay as they are.
    pub changed_acls: Vec<ChangedAcl>,
    /// When the store's record of changes begins, if that is after `to`.
    pub known_since: Option<Timestamp>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Undone {
    pub path: StorePath,
    /// Where it was before the rollback, if that is elsewhere.
    pub from: Option<StorePath>,
    pub changes: Vec<Undoing>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Undoing {
    Undeleted,
    Place,
    Name,
    Content,
    /// Also the mode, the group and the time.
    Metadata,
    /// It was created since.
    Trashed,
}

/// An object that is not as it was, or not in all respects.
#[derive(Debug, Serialize, Deserialize)]
pub struct Left {
    pub path: StorePath,
    pub reason: String,
}

/// With its last change.
#[derive(Debug, Serialize, Deserialize)]
pub struct ChangedAcl {
    pub path: StorePath,
    pub by: String,
    pub time: Timestamp,
}
