//! What a record says of other places, and how much of that an object's Admin is told.

use super::worded::{discreet_words, former_path_in_words};
use crate::catalog::AuditRow;
use crate::policy::{Attempt, StorePath};
use crate::store::Deed;

/// Whether the record is of something that happened at or below `top`, or of an object that left from there.
pub fn concerns(row: &AuditRow, deed: &Deed, top: &StorePath) -> bool {
    let Some(logged) = row.path.clone().map(StorePath::from) else { return false };
    let former = match deed {
        Deed::Moved { from } => from.as_ref().map(ToString::to_string),
        Deed::Renamed { from } => {
            logged.split().zip(from.as_ref()).map(|((folder, _), name)| folder.join(name.as_bytes()).to_string())
        }
        Deed::Worded { .. } => former_path_in_words(row, &logged),
        _ => None,
    };
    let top = top.to_string();
    let lies_there = |path: String| {
        path.strip_prefix(top.trim_end_matches('/')).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    lies_there(logged.to_string()) || former.is_some_and(lies_there)
}

/// The deed without whatever could name another object, or tell of a folder other than the object's of `today`. Every
/// variant is named here, so that a new one cannot be passed on unseen.
pub fn discreet(row: &AuditRow, deed: Deed, today: &StorePath) -> Deed {
    use Deed::*;
    let folder = |path: StorePath| path.split().map(|(folder, _)| folder);
    let is_in_same_folder = row.path.clone().is_some_and(|logged| folder(logged.into()) == folder(today.clone()));
    let without_reason = |attempt| match attempt {
        Attempt::See => Attempt::Other { verb: "see".to_owned(), reason: None },
        Attempt::UseName(_) => Attempt::UseName(None),
        Attempt::Other { verb, .. } => Attempt::Other { verb, reason: None },
    };
    match deed {
        Renamed { from } => Renamed { from: from.filter(|_| is_in_same_folder) },
        Moved { .. } => Moved { from: None },
        SavedByRename { .. } => SavedByRename { from: None },
        RenamedOver { .. } => RenamedOver { target: None },
        Linked { link, .. } => Linked { link, path: None },
        WasCopied { .. } => WasCopied { to: None },
        Copied { objects, with_acls, .. } => Copied { objects, with_acls, from: None },
        Denied(attempt) => Denied(without_reason(attempt)),
        DeniedDryRun(attempt) => DeniedDryRun(without_reason(attempt)),
        Worded { action, .. } => Worded { action, detail: discreet_words(row, today) },
        // These are about the whole store, and so never among an object's records.
        ChangedDirectory(_)
        | AddedActivity(_)
        | RemovedActivity(_)
        | ChangedSetting { .. }
        | AddedPattern(_)
        | RemovedPattern(_)
        | PrunedRecords { .. }
        | BeganBackup
        | EndedBackup { .. }
        | Repaired { .. }
        | DenialsCounted { .. } => Worded { action: deed.action().to_owned(), detail: None },
        Read
        | ReadVersion(_)
        | ReadInTrash
        | ReadForCopy
        | Wrote
        | Created
        | CreatedProtected(_)
        | Saved
        | SavedLate
        | ChangedAttributes { .. }
        | ChangedMetadata { .. }
        | Deleted
        | MadeWayForRestore
        | LostItsOrigin
        | ChangedAcl { .. }
        | BeganRollback { .. }
        | CountedUsage
        | ChangedQuota { .. }
        | BecameDocument
        | LiftedLimits
        | ChangedLinkAcl { .. }
        | BecameLink { .. }
        | RemovedLink(_)
        | SentLink { .. }
        | SentByMail
        | Imported { .. }
        | RestoredFromTrash
        | RestoredElsewhere
        | RestoredVersion(_)
        | UndidSave
        | Purged
        | PrunedFromTrash
        | PrunedVersions(_)
        | CheckedOut
        | CancelledCheckOut
        | BrokeCheckOut { .. }
        | CheckedIn { .. }
        | Reviewed
        | LostContent(_) => deed,
    }
}
