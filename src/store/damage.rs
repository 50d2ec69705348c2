//! Whether a version's bytes are what the catalog says.

use std::io;

use crate::catalog::Version;
use crate::content::Content;

/// Completes "the blob …". It reads all of a sealed version.
pub fn fault_of(content: &Content, version: &Version) -> io::Result<Option<&'static str>> {
    let Some(size) = content.size_if_present(version.blob)? else { return Ok(Some("is missing")) };
    let is_sound = version.checksum.is_none()
        || (size == version.size && content.checksum(version.blob, || true)? == version.checksum);
    Ok((!is_sound).then_some("does not match its checksum"))
}
