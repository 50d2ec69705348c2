//! What a record of the audit log says was done. The doors put it into words.
//!
//! The names of the variants and their fields are part of the store's format. A path or name of another place is an
//! `Option`, since not every reader is told it.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::acl::{Acl, Definition, EntryText, HolderName, Limit, Scope};
use crate::catalog::NodeId;
use crate::error::Result;
use crate::policy::{Attempt, ByteText, StorePath, View, entry_text};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Deed {
    Read,
    ReadVersion(u32),
    ReadInTrash,
    ReadForCopy,
    Wrote,
    Created,
    /// With the limits that it has from other documents.
    CreatedProtected(AclRecord),
    Saved,
    SavedByRename {
        from: Option<StorePath>,
    },
    SavedLate,
    ChangedAttributes {
        mode: Option<u32>,
        uid: Option<u32>,
        gid: Option<u32>,
        times: bool,
    },
    ChangedMetadata {
        key: ByteText,
        old: Option<ByteText>,
        new: Option<ByteText>,
    },
    Renamed {
        from: Option<ByteText>,
    },
    Moved {
        from: Option<StorePath>,
    },
    Deleted,
    RenamedOver {
        target: Option<StorePath>,
    },
    MadeWayForRestore,
    LostItsOrigin,
    ChangedAcl {
        old: AclRecord,
        new: AclRecord,
    },
    BecameDocument,
    LiftedLimits,
    ChangedDirectory(DirectoryDeed),
    AddedActivity(ActivityRecord),
    RemovedActivity(ActivityRecord),
    /// `old` is `None` if it could not be read.
    ChangedSetting {
        key: String,
        old: Option<u32>,
        new: u32,
    },
    /// Of a user, or else of the record's folder.
    ChangedQuota {
        user: Option<HolderName>,
        old: Option<u64>,
        new: Option<u64>,
    },
    AddedPattern(String),
    RemovedPattern(String),
    Linked {
        link: NodeId,
        path: Option<StorePath>,
    },
    ChangedLinkAcl {
        link: NodeId,
        old: AclRecord,
        new: AclRecord,
    },
    BecameLink {
        old: AclRecord,
        origin: NodeId,
    },
    RemovedLink(NodeId),
    SentLink {
        to: HolderName,
        link: NodeId,
    },
    SentByMail,
    WasCopied {
        to: Option<StorePath>,
    },
    Copied {
        objects: u64,
        with_acls: bool,
        from: Option<StorePath>,
    },
    Imported {
        folders: u64,
        documents: u64,
        links: u64,
        bytes: u64,
    },
    RestoredFromTrash,
    RestoredElsewhere,
    RestoredVersion(u32),
    /// The steps have records of their own.
    BeganRollback {
        to: Timestamp,
        by: Option<String>,
    },
    UndidSave,
    Purged,
    PrunedFromTrash,
    PrunedVersions(u64),
    PrunedRecords {
        before: Timestamp,
        count: u64,
    },
    CheckedOut,
    CancelledCheckOut,
    BrokeCheckOut {
        holder: String,
    },
    CheckedIn {
        comment: Option<String>,
    },
    Reviewed,
    CountedUsage,
    BeganBackup,
    EndedBackup {
        is_whole: bool,
    },
    /// As `check` has reported it.
    Repaired {
        id: Option<NodeId>,
        path: Option<StorePath>,
        fault: String,
        remedy: String,
    },
    LostContent(Vec<Loss>),
    Denied(Attempt),
    DeniedDryRun(Attempt),
    DenialsCounted {
        count: u64,
        is_of_various_uids: bool,
    },
    /// A record of store format 1, which has only words.
    Worded {
        action: String,
        detail: Option<String>,
    },
}

/// An ACL with the names that its holders and activities had at the time.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AclRecord {
    pub entries: Vec<EntryText>,
    pub inherits: bool,
    /// Each with the document that it was taken from.
    pub limits: Vec<(NodeId, AclRecord)>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ActivityRecord {
    pub name: String,
    pub includes: Vec<String>,
    pub included_in: Vec<String>,
    pub on: Option<Scope>,
    pub guards: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum DirectoryDeed {
    Added(HolderName),
    Removed(HolderName),
    Renamed { from: HolderName, to: HolderName },
    GaveUid { user: HolderName, uid: u32 },
    TookOver(HolderName),
    Joined { holder: HolderName, member: HolderName },
    Left { holder: HolderName, member: HolderName },
}

/// What of a version had not reached the disk when the power failed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Loss {
    pub version: u32,
    pub is_total: bool,
}

/// The groups of deeds by which the log is filtered.
pub const AUDITED_ACTIONS: [&str; 25] = [
    "read",
    "write",
    "create",
    "save",
    "attributes",
    "metadata",
    "rename",
    "delete",
    "acl",
    "link",
    "send",
    "copy",
    "import",
    "restore",
    "purge",
    "prune",
    "checkout",
    "checkin",
    "review",
    "directory",
    "activity",
    "setting",
    "backup",
    "repair",
    "denied",
];

impl Deed {
    /// One of [`AUDITED_ACTIONS`].
    pub fn action(&self) -> &str {
        match self {
            Self::Read | Self::ReadVersion(_) | Self::ReadInTrash | Self::ReadForCopy => "read",
            Self::Wrote => "write",
            Self::Created | Self::CreatedProtected(_) => "create",
            Self::Saved | Self::SavedByRename { .. } | Self::SavedLate => "save",
            Self::ChangedAttributes { .. } => "attributes",
            Self::ChangedMetadata { .. } => "metadata",
            Self::Renamed { .. } | Self::Moved { .. } => "rename",
            Self::Deleted | Self::RenamedOver { .. } | Self::MadeWayForRestore | Self::LostItsOrigin => "delete",
            Self::ChangedAcl { .. } | Self::BecameDocument | Self::LiftedLimits => "acl",
            Self::ChangedDirectory(_) => "directory",
            Self::AddedActivity(_) | Self::RemovedActivity(_) => "activity",
            Self::ChangedSetting { .. }
            | Self::ChangedQuota { .. }
            | Self::AddedPattern(_)
            | Self::RemovedPattern(_) => "setting",
            Self::Linked { .. } | Self::ChangedLinkAcl { .. } | Self::BecameLink { .. } | Self::RemovedLink(_) => {
                "link"
            }
            Self::SentLink { .. } | Self::SentByMail => "send",
            Self::WasCopied { .. } | Self::Copied { .. } => "copy",
            Self::Imported { .. } => "import",
            Self::RestoredFromTrash
            | Self::RestoredElsewhere
            | Self::RestoredVersion(_)
            | Self::UndidSave
            | Self::BeganRollback { .. } => "restore",
            Self::Purged => "purge",
            Self::PrunedFromTrash | Self::PrunedVersions(_) | Self::PrunedRecords { .. } => "prune",
            Self::CheckedOut | Self::CancelledCheckOut | Self::BrokeCheckOut { .. } => "checkout",
            Self::CheckedIn { .. } => "checkin",
            Self::Reviewed | Self::CountedUsage => "review",
            Self::BeganBackup | Self::EndedBackup { .. } => "backup",
            Self::Repaired { .. } | Self::LostContent(_) => "repair",
            Self::Denied(_) | Self::DeniedDryRun(_) | Self::DenialsCounted { .. } => "denied",
            Self::Worded { action, .. } => action,
        }
    }
}

impl AclRecord {
    pub fn of(view: &View<'_>, acl: &Acl) -> Result<Self> {
        let limit = |limit: &Limit| Ok((NodeId(limit.document), Self::of(view, &limit.acl)?));
        Ok(Self {
            entries: acl.entries.iter().map(|entry| entry_text(view, entry)).collect::<Result<_>>()?,
            inherits: acl.inherits,
            limits: acl.limits.iter().map(limit).collect::<Result<_>>()?,
        })
    }
}

impl ActivityRecord {
    pub fn of(view: &View<'_>, definition: &Definition) -> Self {
        Self {
            name: definition.name.clone(),
            includes: view.activities.names(definition.includes),
            included_in: view.activities.names(definition.included_in),
            on: definition.scope,
            guards: definition.guards.clone(),
        }
    }
}
