//! A file's versions, as the catalog has them.

use crate::catalog::{self, Node, Version};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::View;

/// A file's current version.
pub fn current(node: &Node) -> Result<&Version> {
    let kind = if node.is_folder() { ErrorKind::IsAFolder } else { ErrorKind::Invalid };
    node.version().ok_or_else(|| Error::new(kind, "only a document has content"))
}

/// Every version that has a blob, oldest first. People are shown fewer.
pub fn all_versions(tx: &View<'_>, node: &Node) -> Result<Vec<Version>> {
    let Some(current) = node.version() else { return Ok(Vec::new()) };
    let mut versions = if current.number > 1 { catalog::earlier_versions(tx, node.id)? } else { Vec::new() };
    versions.push(current.clone());
    Ok(versions)
}

pub fn numbered_version(tx: &View<'_>, node: &Node, number: u32) -> Result<Version> {
    match current(node)? {
        current if current.number == number => Ok(current.clone()),
        _ => catalog::earlier_version(tx, node.id, number)?.ok_or_else(Error::stale),
    }
}
