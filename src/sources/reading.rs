//! What every source gives.

use crate::ops::directory::Roster;

/// What a source holds, and what the administrator should know about how it was read.
#[derive(Debug)]
pub struct Reading {
    pub roster: Roster,
    pub warnings: Vec<String>,
}
