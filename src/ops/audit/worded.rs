//! Records of store format 1 have only words, from which the other places that they name must be picked out.

use crate::catalog::AuditRow;
use crate::policy::StorePath;

const MOVED: &str = "moved here";
const RENAMED: &str = "its name was ";

/// Where the object of a `rename` stood before, as a path is shown.
pub fn former_path_in_words(row: &AuditRow, logged: &StorePath) -> Option<String> {
    let detail = row.detail.as_ref().filter(|_| row.action == "rename")?;
    match detail.strip_prefix(RENAMED) {
        Some(name) => Some(format!("{}/{name}", logged.split()?.0.to_string().trim_end_matches('/'))),
        None => Some(detail.strip_prefix(MOVED)?.strip_prefix(" from ")?.to_owned()),
    }
}

/// The detail without whatever could name another object, or tell of a folder other than the object's of `today`.
pub fn discreet_words(row: &AuditRow, today: &StorePath) -> Option<String> {
    let mut detail = row.detail.as_deref()?;
    if row.action == "rename" {
        let folder = |path: &StorePath| path.split().map(|(folder, _)| folder);
        if detail.starts_with(MOVED) {
            detail = MOVED;
        } else if folder(&row.path.clone()?.into()) != folder(today) {
            return None;
        }
    } else if let Some((deed, _reason)) = detail.split_once(':').filter(|_| row.action == "denied") {
        detail = if detail.starts_with("use the name ") { "use a name that is not available" } else { deed };
    }
    // A path begins with a slash, so the clauses before the first one hold no part of any.
    let told = detail.split_once('/').map_or(Some(detail), |(before, _)| Some(before.rsplit_once("; ")?.0));
    told.map(str::to_owned)
}
