//! Listing versions, and making an old one the newest.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::catalog::Version;
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx, Staging, record_writes, replace_content, resolve_file, shown_versions};
use crate::policy::{Caller, Object, Permit, ReadVersions, StorePath, WriteContent, actor_name};
use crate::store::{Deed, FileChange, current};

#[derive(Debug, Serialize, Deserialize)]
pub struct VersionInfo {
    pub number: u32,
    pub author: String,
    pub time: Timestamp,
    pub size: u64,
    pub comment: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RestoreVersion {
    pub path: StorePath,
    pub number: u32,
}

/// Oldest first. The list is metadata, which Read shows.
pub fn versions(dms: &Dms, caller: &Caller, path: StorePath) -> Result<Vec<VersionInfo>> {
    dms.read(caller, |tx| {
        let versions = shown_versions(tx, &resolve_file(tx, &path)?.node)?;
        versions.into_iter().map(|version| describe_version(tx, version)).collect()
    })
}

/// Returns the version that this adds.
pub fn restore_version(dms: &Dms, caller: &Caller, request: RestoreVersion) -> Result<VersionInfo> {
    let (_, chosen, old) = dms.read(caller, |tx| require_restoring(tx, &request))?;
    let mut staging = Staging::new(dms, caller, |_| Ok(chosen.node.clone()))?;
    staging.copy(chosen.node.id, &old)?;
    staging.sync()?;
    dms.write(caller, |tx| {
        let (permit, file, _) = require_restoring(tx, &request)?;
        if file.node.id != chosen.node.id {
            return Err(Error::stale());
        }
        let change = FileChange::begin(permit);
        // This may have the transaction run again, so it comes before the copy is handed over.
        record_writes(tx, &change)?;
        let content =
            Version { comment: Some(format!("restored from version {}", old.number)), ..staging.hand_over(tx)? };
        let version = current(&*replace_content(tx, &change, content, tx.new_inode()?)?)?.clone();
        tx.record(Deed::RestoredVersion(old.number), &file)?;
        tx.make_durable();
        describe_version(tx, version)
    })
}

fn require_restoring(
    tx: &ReadTx<'_>,
    RestoreVersion { path, number }: &RestoreVersion,
) -> Result<(Permit<WriteContent>, Object, Version)> {
    let file = resolve_file(tx, path).map_err(|error| match error.kind {
        ErrorKind::NotFound => error.hint(format!("if it was deleted: dmsfs trash restore {}", path.as_argument())),
        _ => error,
    })?;
    let permit = tx.authorize(WriteContent, &file)?;
    tx.require(ReadVersions, &file)?;
    let Some(version) = shown_versions(tx, &file.node)?.into_iter().find(|old| old.number == *number) else {
        return Err(Error::new(ErrorKind::NotFound, format!("{path} has no version {number}"))
            .hint(format!("dmsfs versions {}", path.as_argument())));
    };
    Ok((permit, file, version))
}

fn describe_version(
    tx: &ReadTx<'_>,
    Version { number, author, time, size, comment, .. }: Version,
) -> Result<VersionInfo> {
    Ok(VersionInfo { number, author: actor_name(tx, author)?, time, size, comment })
}
