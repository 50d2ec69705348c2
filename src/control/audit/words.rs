//! Deeds in words.

use crate::policy::{Attempt, ByteText, Name, StorePath};
use crate::store::{AclRecord, ActivityRecord, Deed, DirectoryDeed, Loss};

/// `None` where the action says it all.
pub fn detail_of(deed: &Deed) -> Option<String> {
    use Deed::*;
    let and =
        |lead: &str, path: &Option<StorePath>| path.as_ref().map(|path| format!("{lead} {path}")).unwrap_or_default();
    Some(match deed {
        Read | Wrote | Created | Saved | Deleted | Purged | CheckedOut | Reviewed => return None,
        ReadVersion(number) => format!("version {number}"),
        ReadInTrash => "in the trash".into(),
        ReadForCopy => "for a copy".into(),
        CreatedProtected(acl) => acl_line(acl),
        SavedByRename { from } => format!("by a rename{}", and("; from", from)),
        SavedLate => "sent late, after a failure".into(),
        ChangedAttributes { mode, uid, gid, times } => {
            let (owner, group) = (uid.map(|uid| format!("owner {uid}")), gid.map(|gid| format!("group {gid}")));
            let parts = [mode.map(|mode| format!("mode {mode:o}")), owner, group, times.then(|| "times".into())];
            Vec::from_iter(parts.into_iter().flatten()).join(", ")
        }
        ChangedMetadata { key, new, .. } => format!("{} {}", if new.is_some() { "set" } else { "removed" }, shown(key)),
        Renamed { from } => format!("its name was {}", shown(from.as_ref()?)),
        Moved { from } => format!("moved here{}", and(" from", from)),
        RenamedOver { target } => format!("renamed over another document{}", and("; that is", target)),
        MadeWayForRestore => "it was empty, and made way for a restore".into(),
        LostItsOrigin => "its origin is gone".into(),
        ChangedAcl { old, new } => format!("{} -> {}", acl_line(old), acl_line(new)),
        BecameDocument => "it has stayed, so it is a side file no longer".into(),
        LiftedLimits => "it is no next version of another document, so its limits from that are lifted".into(),
        ChangedDirectory(deed) => directory_line(deed),
        AddedActivity(activity) => format!("add {}", activity_line(activity)),
        RemovedActivity(activity) => format!("remove {}", activity_line(activity)),
        ChangedSetting { key, old, new } => {
            format!("{key} = {new}; it was {}", old.map_or("unreadable".into(), |old| old.to_string()))
        }
        AddedPattern(pattern) => format!("added the side-file pattern {pattern:?}"),
        RemovedPattern(pattern) => format!("removed the side-file pattern {pattern:?}"),
        Linked { link, path } => format!("link {} leads here{}", link.0, and("; it is", path)),
        ChangedLinkAcl { link, old, new } => {
            format!("link {} has its own ACL changed: {} -> {}", link.0, acl_line(old), acl_line(new))
        }
        BecameLink { old, origin } => {
            format!("the symlink, which had {}, becomes a link to object {}", acl_line(old), origin.0)
        }
        RemovedLink(link) => format!("link {} is removed", link.0),
        SentLink { to, link } => format!("to {to}, as link {}", link.0),
        SentByMail => "as a mail file".into(),
        WasCopied { to } => format!("was copied{}", and("; to", to)),
        Copied { objects, with_acls, from } => {
            format!("objects: {objects}{}{}", if *with_acls { ", with their ACLs" } else { "" }, and("; from", from))
        }
        Imported { folders, documents, links, bytes } => {
            format!("{folders} folders, {documents} documents, {links} links, {bytes} bytes")
        }
        RestoredFromTrash => "from the trash".into(),
        RestoredElsewhere => "from the trash, to another place".into(),
        RestoredVersion(number) => format!("restored from version {number}"),
        BeganRollback { to, by: None } => format!("began a rollback to {to:.0}"),
        BeganRollback { to, by: Some(user) } => format!("began a rollback of what {user} did since {to:.0}"),
        CountedUsage => "counted the space that it uses".into(),
        ChangedQuota { user, old, new } => {
            let bytes = |bytes: &Option<u64>| bytes.map_or("none".into(), |bytes| format!("{bytes} bytes"));
            let of = user.as_ref().map(|user| format!(" of {user}")).unwrap_or_default();
            format!("quota{of} = {}; it was {}", bytes(new), bytes(old))
        }
        UndidSave => "a save was undone, since the disk was full or a quota used up".into(),
        PrunedFromTrash => "purged from the trash".into(),
        PrunedVersions(count) => format!("old versions: {count}"),
        PrunedRecords { before, count } => format!("audit records from before {before:.0}: {count}"),
        CancelledCheckOut => "cancelled".into(),
        BrokeCheckOut { holder } => format!("broken; {holder} held it"),
        CheckedIn { comment: words } | Worded { detail: words, .. } => words.clone()?,
        BeganBackup => "began a backup".into(),
        EndedBackup { is_whole: true } => "sent all of a backup".into(),
        EndedBackup { is_whole: false } => "broke off a backup".into(),
        Repaired { id, path, fault, remedy } => {
            let subject = id.map(|id| format!("id {}{}: ", id.0, and(",", path))).unwrap_or_default();
            format!("{subject}{fault}; {remedy}")
        }
        LostContent(losses) => Vec::from_iter(losses.iter().map(loss_line)).join("; "),
        Denied(attempt) => attempt_line(attempt),
        DeniedDryRun(attempt) => format!("{} (a dry run)", attempt_line(attempt)),
        DenialsCounted { count, is_of_various_uids } => {
            let (plural, whose) =
                (if *count == 1 { "" } else { "s" }, if *is_of_various_uids { " of various uids" } else { "" });
            format!("{count} more denial{plural}{whose}, counted but not recorded")
        }
    })
}

pub fn directory_line(deed: &DirectoryDeed) -> String {
    match deed {
        DirectoryDeed::Added(holder) => format!("add {holder}"),
        DirectoryDeed::Removed(holder) => format!("remove {holder}"),
        DirectoryDeed::Renamed { from, to } => format!("rename {from} to {to}"),
        DirectoryDeed::GaveUid { user, uid } => format!("give {user} uid {uid}"),
        DirectoryDeed::TookOver(holder) => format!("take over {holder}"),
        DirectoryDeed::Joined { holder, member } => format!("put {member} into {holder}"),
        DirectoryDeed::Left { holder, member } => format!("take {member} out of {holder}"),
    }
}

fn attempt_line(attempt: &Attempt) -> String {
    match attempt {
        Attempt::See => "see: it is hidden".into(),
        Attempt::UseName(Some(name)) => format!("use the name {} in: it is not available", shown(name)),
        Attempt::UseName(None) => "use a name that is not available".into(),
        Attempt::Other { verb, reason } => {
            let it = if verb.ends_with(" of") || verb.ends_with(" to") { " it" } else { "" };
            format!("{verb}{it}{}", reason.as_ref().map(|reason| format!(": {reason}")).unwrap_or_default())
        }
    }
}

fn acl_line(acl: &AclRecord) -> String {
    let mut parts = Vec::from_iter(acl.entries.iter().map(ToString::to_string));
    parts.extend((!acl.inherits).then(|| "inherit off".to_owned()));
    parts.extend(
        acl.limits.iter().map(|(document, limit)| format!("limit from object {} {}", document.0, acl_line(limit))),
    );
    format!("[{}]", parts.join("; "))
}

fn activity_line(ActivityRecord { name, includes, included_in, on, guards }: &ActivityRecord) -> String {
    let on = on.map_or("both".to_owned(), |scope| format!("{scope:?}").to_lowercase());
    let (includes, included_in, guards) =
        (includes.join(","), included_in.join(","), guards.as_deref().unwrap_or_default());
    format!("{name} includes [{includes}] included in [{included_in}] on [{on}] guards [{guards}]")
}

fn loss_line(Loss { version, is_total }: &Loss) -> String {
    format!("{} of version {version} was not on the disk", if *is_total { "all" } else { "the end" })
}

/// With control characters and bytes that are no text spelled out.
fn shown(text: &ByteText) -> Name {
    text.as_bytes().into()
}
