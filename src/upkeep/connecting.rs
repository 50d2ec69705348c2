//! Reaching the two halves of a shared store from a host's folder.

use std::fs;
use std::path::Path;

use crate::catalog::{self, Catalog};
use crate::content::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::store::HostSettings;

/// The setting that tells every host where the content is.
pub const CONTENT_URL: &str = "content-url";
const CACHE_FOLDER: &str = "cache";

/// The two halves of the shared store that a host's folder stands for. Needs the folder's lock.
pub fn open_shared_halves(path: &Path) -> Result<(Catalog, Content)> {
    let settings = HostSettings::read(path)?;
    let (catalog, url) = connect(&settings)?;
    let bucket = settings.kept_bucket(&url, path)?;
    // Cached files are not synced, so what an earlier run has left cannot be trusted.
    let cache = path.join(CACHE_FOLDER);
    if cache.exists() {
        fs::remove_dir_all(&cache)?;
    }
    Content::create(&cache)?;
    Ok((catalog, Content::open(&cache)?.backed_by(bucket, settings.cache_mib.saturating_mul(1 << 20))))
}

/// The catalog, and the URL of its content.
pub fn connect(settings: &HostSettings) -> Result<(Catalog, String)> {
    let catalog = Catalog::open_shared(settings.address()?)?;
    let url = catalog::setting(&catalog.read(), CONTENT_URL)?;
    let url = url.ok_or_else(|| Error::new(ErrorKind::Busy, "the store in the database is not complete yet"))?;
    Ok((catalog, url))
}
