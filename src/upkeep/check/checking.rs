//! The course of a check.

use super::blobs::check_blobs;
use super::checker::{Checker, FROM_BACKUP};
use super::report::{Check, CheckReport, Mending, Severity};
use super::tree::check_tree;
use crate::catalog::{self, JOURNAL_FILE};
use crate::error::{Error, Result};
use crate::files::Dms;
use crate::policy::{Caller, CheckStore, WholeStore};
use crate::store::{close_to_others, lies_open};

pub fn check(dms: &Dms, caller: &Caller, request: Check) -> Result<CheckReport> {
    dms.read(caller, |tx| tx.require(CheckStore, &WholeStore))?;
    // An outage is no damage, and nobody must be sent to a backup for it.
    dms.content
        .require_reachable()
        .map_err(|error| Error::from(error).hint("nothing was checked; try again when the object store is back"))?;
    let mut checker = Checker { dms, caller, mending: request.mending, report: CheckReport::default() };
    checker.attempt(check_storage);
    if checker.report.damage_left() > 0 {
        // Whatever a damaged database leaves out would pass for rubbish.
        checker.mending = Mending::Nothing;
    }
    checker.attempt(check_folder);
    checker.attempt(check_tree);
    checker.attempt(check_blobs);
    checker.attempt(list_side_files);
    // What an interruption has cut short is no damage.
    caller.advance("checking", 0, 0).map(|()| checker.report)
}

fn check_storage(checker: &mut Checker<'_>) -> Result<()> {
    for fault in checker.dms.snapshot(checker.caller, |tx| Ok(catalog::storage_faults(tx)?))? {
        let fault = catalog::Error::Damaged(fault.replace('\n', " ")).to_string();
        checker.report.findings.push(checker.finding(Severity::Damage, None, fault, FROM_BACKUP));
    }
    Ok(())
}

fn check_folder(checker: &mut Checker<'_>) -> Result<()> {
    let dms = checker.dms;
    if dms.engine().server().is_none() && !dms.path.join(JOURNAL_FILE).try_exists()? {
        let fault = format!("{JOURNAL_FILE} has been deleted, so a crash would lose changes");
        checker.report.findings.push(checker.finding(Severity::Damage, None, fault, "unmount the drive, and mount it"));
    }
    if lies_open(&dms.path)? {
        let fault = "other users can get at the store's files".to_owned();
        let finding = checker.finding(Severity::Damage, None, fault, "--repair closes its folder to them");
        checker.mend(finding, Mending::WhatIsSafe, |_| {
            close_to_others(&dms.path)?;
            Ok("its folder is closed to them".to_owned())
        });
    }
    Ok(())
}

fn list_side_files(checker: &mut Checker<'_>) -> Result<()> {
    for id in checker.dms.snapshot(checker.caller, |tx| Ok(catalog::all_side_files(tx)?))? {
        let fault = "a program's side file".to_owned();
        let finding = checker.finding(Severity::Note, Some(id), fault, "delete it if the program has ended");
        checker.report.findings.extend(finding.path.is_some().then_some(finding));
    }
    Ok(())
}
