//! An open file. The rights are decided at opening, and the handle keeps them.

use std::fs::File;
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, OnceLock};

use jiff::Timestamp;

use super::memory::handles::HandleSlot;
use super::memory::meter::Allowance;
use super::memory::uses::Use;
use crate::catalog::{Actor, Inode, Node};
use crate::content::BlobId;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Caller, Location, Permit, Target, WriteContent};

/// To be given back to `close_file`. One that is dropped is finished later, by housekeeping.
pub struct OpenFile {
    pub(super) file: Arc<File>,
    pub(super) location: Location,
    pub(super) blob: BlobId,
    pub(super) caller: Caller,
    pub(super) opened: Timestamp,
    /// Who may write through it, and the permit that they opened it with.
    pub(super) writer: Option<(Actor, Permit<WriteContent>)>,
    pub(super) is_guest: bool,
    pub(super) save: Option<Save>,
    /// It is a save, and there was little room when it began, or a quota may stop it.
    pub(super) is_at_risk: bool,
    /// All its writes come to the daemon.
    pub(super) is_watched: bool,
    pub(super) is_detached: bool,
    /// The inode by which its locks go, if that is not its own. Set when the opening commits.
    pub(super) locks_by: Arc<OnceLock<Arc<Inode>>>,
    pub(super) slot: HandleSlot,
    pub(super) usage: Use,
    /// It writes under a quota.
    pub(super) allowance: Option<Allowance>,
}

impl OpenFile {
    /// The blob. Reading it needs no further word with the store; for writing, see [`Self::needs_watching`].
    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn permit(&self) -> Result<&Permit<WriteContent>> {
        let permit = self.writer.as_ref().map(|(_, permit)| permit);
        permit.ok_or_else(|| Error::new(ErrorKind::Invalid, "the file is not open for writing"))
    }

    /// Whoever opened it, and where.
    pub fn opener(&self) -> (&Caller, Location) {
        (&self.caller, self.location)
    }

    pub fn is_writable(&self) -> bool {
        self.writer.is_some()
    }

    /// Whether its writes must go through the daemon.
    pub fn needs_watching(&self) -> bool {
        self.is_guest || self.is_at_risk
    }

    /// Whether a flush may have a save to undo, which the program's next step should find done.
    pub fn is_at_risk(&self) -> bool {
        self.is_at_risk
    }

    /// Whether its file is another than that of the inode which was asked for.
    pub fn is_detached(&self) -> bool {
        self.is_detached
    }

    /// The same handle, held to the quotas. Only writes that come to the daemon can be counted.
    pub fn under(self, allowance: Option<Allowance>) -> Self {
        Self { is_at_risk: self.is_at_risk || allowance.is_some(), allowance, ..self }
    }

    pub fn is_under_quota(&self) -> bool {
        self.allowance.is_some()
    }

    /// Promises that all its writes go through the daemon.
    pub fn watch(&mut self) {
        self.is_watched = true;
    }

    /// What the file is to locks, on every route.
    pub fn target(&self) -> Target {
        self.locks_by.get().map_or(self.location.target, |first| Target::Node(**first))
    }

    /// The same handle, as one that saves what was `document`.
    pub fn replacing(self, document: &Node) -> Self {
        let [has_failed, is_over_quota, is_synced, is_undone] = Default::default();
        let save = Save { modified: document.modified, has_failed, is_over_quota, is_synced, is_undone };
        Self { save: (!document.is_side_file()).then_some(save), ..self }
    }

    /// Handles with the same inode have the same file.
    pub fn inode(&self) -> Option<Inode> {
        if let Target::Node(inode) = self.location.target { Some(inode) } else { None }
    }
}

/// A handle's part in replacing a document's content.
pub struct Save {
    /// The document's time before.
    pub modified: Timestamp,
    /// The last write found no room.
    pub has_failed: AtomicBool,
    /// It was a quota that had none.
    pub is_over_quota: AtomicBool,
    pub is_synced: AtomicBool,
    pub is_undone: AtomicBool,
}
