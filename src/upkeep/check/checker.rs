//! One run of `check`: its findings so far, and the way to mend one.

use std::fs::DirBuilder;
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use super::report::{CheckReport, Finding, Mending, Severity};
use crate::catalog::NodeId;
use crate::error::Result;
use crate::files::{Dms, WriteTx};
use crate::policy::{Caller, RepairStore, WholeStore, true_path};
use crate::store::Deed;

pub const FROM_BACKUP: &str = "use a backup";
pub const LOST_FOLDER: &str = "lost+found";

/// Where a repair keeps what it takes out of the store.
pub fn lost_folder(store: &Path) -> io::Result<PathBuf> {
    let folder = store.join(LOST_FOLDER);
    DirBuilder::new().recursive(true).mode(0o700).create(&folder).map(|()| folder)
}

pub struct Checker<'a> {
    pub dms: &'a Dms,
    pub caller: &'a Caller,
    pub mending: Mending,
    pub report: CheckReport,
}

impl Checker<'_> {
    /// A part of the check that cannot be finished is a finding, and the other parts go on.
    pub fn attempt(&mut self, part: fn(&mut Self) -> Result<()>) {
        if let Err(error) = part(self) {
            let finding = self.finding(Severity::Damage, None, error.message, FROM_BACKUP);
            if !self.report.findings.iter().any(|known| known.fault == finding.fault) {
                self.report.findings.push(finding);
            }
        }
    }

    pub fn finding(&self, severity: Severity, id: Option<NodeId>, fault: String, remedy: &str) -> Finding {
        let path = id.and_then(|id| self.dms.read(self.caller, |tx| true_path(tx, &tx.node(id)?)).ok());
        Finding { severity, id, path, fault, remedy: remedy.to_owned(), mended: false }
    }

    /// Reports a finding, and mends it if that much was asked for. `mend` says what it has done.
    pub fn mend(&mut self, mut finding: Finding, needs: Mending, mend: impl Fn(&WriteTx<'_>) -> Result<String>) {
        if self.mending >= needs {
            let mended = self.dms.write(self.caller, |tx| {
                tx.require(RepairStore, &WholeStore)?;
                let remedy = mend(tx)?;
                // An object may have a path only now that it is mended.
                finding.path = finding.path.take().or_else(|| true_path(tx, &tx.node(finding.id?).ok()?).ok());
                let (id, path, fault) = (finding.id, finding.path.clone(), finding.fault.clone());
                tx.record_general(Deed::Repaired { id, path, fault, remedy: remedy.clone() })?;
                tx.make_durable();
                Ok(remedy)
            });
            finding.mended = mended.is_ok();
            finding.remedy = mended.unwrap_or_else(|error| format!("the repair failed: {error}"));
        }
        self.report.findings.push(finding);
    }
}
