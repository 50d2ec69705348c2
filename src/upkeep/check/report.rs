//! What `check` is asked, and what it answers.

use serde::{Deserialize, Serialize};

use crate::catalog::NodeId;
use crate::policy::StorePath;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Mending {
    Nothing,
    WhatIsSafe,
    /// Also gives up on content that is missing or has changed, and on ACLs and commits that are lost.
    AcceptingLoss,
}

#[derive(Serialize, Deserialize)]
pub struct Check {
    pub mending: Mending,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    Damage,
    /// Something that a crash may leave, and that harms nothing.
    Note,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Finding {
    pub severity: Severity,
    pub id: Option<NodeId>,
    pub path: Option<StorePath>,
    pub fault: String,
    /// What was done about it if it is `mended`, and else what can be done.
    pub remedy: String,
    pub mended: bool,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct CheckReport {
    pub objects: u64,
    pub versions: u64,
    /// The versions that have no checksum yet.
    pub unsealed: u64,
    /// How much was compared with a checksum.
    pub bytes: u64,
    pub findings: Vec<Finding>,
}

impl CheckReport {
    pub fn damage_left(&self) -> usize {
        self.findings.iter().filter(|finding| finding.severity == Severity::Damage && !finding.mended).count()
    }
}
