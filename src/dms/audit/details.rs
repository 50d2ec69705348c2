//! What a record's detail says of other places, and how much of that an object's Admin is told.

use super::Action;
use crate::catalog::AuditRow;
use crate::dms::{Name, StorePath};

const MOVED: &str = "moved here";
const RENAMED: &str = "its name was ";

pub fn moved_from(path: &StorePath) -> String {
    format!("{MOVED} from {path}")
}

pub fn renamed_from(name: &Name) -> String {
    format!("{RENAMED}{name}")
}

/// Whether the record is of something that happened at or below `top`, or of an object that left from there.
pub(super) fn concerns(row: &AuditRow, top: &StorePath) -> bool {
    let Some(logged) = row.path.clone().map(StorePath::from) else { return false };
    let top = top.to_string();
    let lies_there = |path: &str| {
        path.strip_prefix(top.trim_end_matches('/')).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    lies_there(&logged.to_string()) || former_path(row, &logged).is_some_and(|path| lies_there(&path))
}

fn former_path(row: &AuditRow, logged: &StorePath) -> Option<String> {
    let detail = row.detail.as_ref().filter(|_| row.action == Action::Rename.word())?;
    match detail.strip_prefix(RENAMED) {
        Some(name) => Some(format!("{}/{name}", logged.split()?.0.to_string().trim_end_matches('/'))),
        None => Some(detail.strip_prefix(MOVED)?.strip_prefix(" from ")?.to_owned()),
    }
}

/// The detail without whatever could name another object, or tell of a folder other than the object's of `today`.
pub(super) fn discreet(row: &AuditRow, today: &StorePath) -> Option<String> {
    let mut detail = row.detail.as_deref()?;
    if row.action == Action::Rename.word() {
        let folder = |path: &StorePath| path.split().map(|(folder, _)| folder);
        if detail.starts_with(MOVED) {
            detail = MOVED;
        } else if folder(&row.path.clone()?.into()) != folder(today) {
            return None;
        }
    } else if let Some((deed, _reason)) = detail.split_once(':').filter(|_| row.action == Action::Denied.word()) {
        detail = if detail.starts_with("use the name ") { "use a name that is not available" } else { deed };
    }
    // A path begins with a slash, so the clauses before the first one hold no part of any.
    let told = detail.split_once('/').map_or(Some(detail), |(before, _)| Some(before.rsplit_once("; ")?.0));
    told.map(str::to_owned)
}
