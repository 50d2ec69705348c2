//! The last step of a backup: opening it once, which finishes what was under way in the store.

use std::fs::File;
use std::path::Path;

use rustc_hash::FxHashSet;

use crate::catalog::{Inventory, Replica};
use crate::error::{Error, Result};
use crate::files::Dms;
use crate::upkeep::check::checking::check;
use crate::upkeep::check::report::{Check, CheckReport, Mending};
use crate::upkeep::inventory::visit_versions;
use crate::upkeep::opening::OpenStore;

/// `inspect` gets the open store. The lock is kept throughout, so that nobody's work passes for the backup's own.
pub fn settle(folder: &Path, lock: &File, inspect: impl FnOnce(&Dms) -> Result<CheckReport>) -> Result<CheckReport> {
    let attempt = || {
        let copy = OpenStore::open_locked(folder.canonicalize()?, lock.try_clone()?)?;
        let (report, closed) = (inspect(&copy.dms), copy.close());
        drop(copy);
        let replica = Replica::open(folder)?;
        replica.mark_as_settled()?;
        replica.commit()?;
        closed.and(report)
    };
    attempt().map_err(|error: Error| Error {
        message: format!("the copy in {} is kept, but fails its check: {error}", folder.display()),
        ..error
    })
}

pub fn check_all(dms: &Dms) -> Result<CheckReport> {
    drop_unclaimed_blobs(dms)?;
    check(dms, &dms.itself(), Check { mending: Mending::Nothing })
}

/// A stream of files has all blobs that lay on the disk, those of unfinished transactions too.
fn drop_unclaimed_blobs(dms: &Dms) -> Result<()> {
    let mut unclaimed = FxHashSet::from_iter(dms.content.blobs()?);
    visit_versions(dms, Inventory::All, |page| {
        for (_, version) in page {
            unclaimed.remove(&version.blob);
        }
        Ok(true)
    })?;
    unclaimed.into_iter().for_each(|blob| dms.content.discard(blob));
    Ok(())
}
