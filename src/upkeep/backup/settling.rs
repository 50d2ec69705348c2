//! The last steps of a backup: opening it once, which finishes what was under way in the store, and checking it.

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

/// The lock is kept throughout, so that nobody's work passes for the backup's own.
pub fn settle(folder: &Path, lock: &File) -> Result<()> {
    let attempt = || {
        open(folder, lock)?.close()?;
        let replica = Replica::open(folder)?;
        replica.mark_as_settled()?;
        Ok(replica.commit()?)
    };
    attempt().map_err(|error| kept(folder, error))
}

pub fn check_all(folder: &Path, lock: &File) -> Result<CheckReport> {
    let attempt = || {
        let copy = open(folder, lock)?;
        drop_unclaimed_blobs(&copy.dms)?;
        let report = check(&copy.dms, &copy.dms.itself(), Check { mending: Mending::Nothing })?;
        copy.close().map(|()| report)
    };
    attempt().map_err(|error| kept(folder, error))
}

fn open(folder: &Path, lock: &File) -> Result<OpenStore> {
    OpenStore::open_locked(folder.canonicalize()?, lock.try_clone()?)
}

fn kept(folder: &Path, error: Error) -> Error {
    Error { message: format!("the copy in {} is kept, but fails its check: {error}", folder.display()), ..error }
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
