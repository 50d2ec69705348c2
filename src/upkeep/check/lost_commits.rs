//! The one repair of a store that does not open: giving up the commits that its catalog has lost.

use std::fs::{self, File};
use std::path::Path;

use jiff::Timestamp;

use super::checker::{LOST_FOLDER, lost_folder};
use super::report::{Finding, Severity};
use crate::catalog::{self, AuditSelection, Catalog};
use crate::error::Result;
use crate::store::{Deed, lock};
use crate::upkeep::opening::OpenStore;

/// For whoever can open the store's files. `None` if it has lost nothing.
pub fn give_up_lost_commits(store: &Path, uid: u32, gid: u32) -> Result<Option<Finding>> {
    let lock = lock(store)?;
    let fault = match Catalog::open(store) {
        Err(error @ catalog::Error::LostCommits) => error.to_string(),
        opened => return Ok(opened.map(|_| None)?),
    };
    let mut name = String::new();
    Catalog::give_up_lost_commits(store, |journal, last| {
        name = format!("journal-after-{last}-{}", Timestamp::now().as_second());
        let copy = lost_folder(store)?.join(&name);
        fs::copy(journal, &copy).and_then(|_| File::open(&copy)?.sync_all())
    })?;
    let opened = OpenStore::open_locked(store.to_owned(), lock)?;
    let dms = &opened.dms;
    let recorded = dms.read(&dms.caller(uid, gid), |tx| {
        let newest = *catalog::audit_numbers(tx)?.end();
        let since = catalog::audit_rows(tx, AuditSelection::All, newest..=newest, 1)?.pop().map(|(_, row)| row.time);
        let since = since.map_or_else(|| "it was made".to_owned(), |time| format!("{time:.0}"));
        let remedy = format!(
            "all changes since {since} are given up, so withdraw again any right that was withdrawn since; \
             the old journal is {LOST_FOLDER}/{name} in the store's folder"
        );
        tx.record_general(Deed::Repaired { id: None, path: None, fault: fault.clone(), remedy: remedy.clone() })?;
        Ok(remedy)
    });
    let remedy = opened.close().and(recorded)?;
    Ok(Some(Finding { severity: Severity::Damage, id: None, path: None, fault, remedy, mended: true }))
}
