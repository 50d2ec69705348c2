//! A mounted drive's state, and the requests about names, attributes and metadata.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fuser::{Errno, FileHandle, INodeNo};

use super::caching::{Described, describe};
use super::errno::Answer;
use super::files::Files;
use super::folders::Folders;
use super::inodes::Inodes;
use super::locks::Locks;
use super::long_requests::LongRequests;
use super::options::Options;
use super::owners::Owners;
use super::pace::Pace;
use super::restorer::Restorer;
use super::retries::Retries;
use super::sender::Sender;
use crate::error::ErrorKind;
use crate::files::{AttributeChange, Attributes, Dms, FileKind, Overwrite, resize, truncate};
use crate::ops;
use crate::ops::trash::Visit;
use crate::policy::{Caller, Door, Location, Name, Target, TrashTarget};
use crate::upkeep::note_if_damage;

pub struct Drive {
    pub dms: Arc<Dms>,
    act_as: Option<Caller>,
    pub inodes: Arc<Inodes>,
    pub files: Files,
    pub folders: Folders,
    pub locks: Locks,
    pub long_requests: Arc<LongRequests>,
    pub owners: Owners,
    pub pace: Pace,
    pub restorer: Arc<Restorer>,
    retries: Retries,
    /// How long the kernel may keep what it may keep at all.
    pub lifetime: OnceLock<Duration>,
}

pub fn name(name: &OsStr) -> Name {
    name.as_bytes().into()
}

impl Drive {
    pub fn new(dms: Arc<Dms>, options: &Options) -> Self {
        let (inodes, folders, locks, pace, restorer, retries, lifetime) = Default::default();
        Self {
            files: Files::new(Arc::clone(&dms), options.passthrough),
            dms,
            act_as: options.act_as.clone(),
            inodes,
            folders,
            locks,
            long_requests: Arc::default(),
            owners: Owners::default(),
            pace,
            restorer,
            retries,
            lifetime,
        }
    }

    /// Serves one request on the thread that has read it.
    pub fn serve(&self, handler: impl FnOnce(&Self)) {
        self.pace.enter();
        contain_panic(|| handler(self));
        self.pace.leave();
    }

    /// Asks the store about an inode, for whoever sent the request.
    pub fn ask<T>(
        &self,
        sender: Sender,
        inode: INodeNo,
        question: impl FnOnce(&Dms, &Caller, Location) -> crate::error::Result<T>,
    ) -> Answer<T> {
        let mut caller = self.caller(sender)?;
        caller.has_just_looked_up = self.retries.has_just_found(sender.pid, inode);
        let answer = question(&self.dms, &caller, self.inodes.location(inode)?);
        if answer.as_ref().is_err_and(|error| error.kind == ErrorKind::Stale) {
            self.retries.note_refusal(sender.pid);
        }
        Ok(answer.inspect_err(|error| note_if_damage(&self.dms, error))?)
    }

    /// As [`Self::ask`], for a request that a desktop's trash answers too.
    pub fn ask_either<T>(
        &self,
        sender: Sender,
        inode: INodeNo,
        of_drive: impl FnOnce(&Dms, &Caller, Location) -> crate::error::Result<T>,
        of_trash: impl FnOnce(&Visit<'_>, TrashTarget) -> crate::error::Result<T>,
    ) -> Answer<T> {
        if self.is_in_trash(inode) {
            self.ask_trash(sender, inode, of_trash)
        } else {
            self.ask(sender, inode, of_drive)
        }
    }

    pub fn ask_trash<T>(
        &self,
        sender: Sender,
        inode: INodeNo,
        question: impl FnOnce(&Visit<'_>, TrashTarget) -> crate::error::Result<T>,
    ) -> Answer<T> {
        let visit = self.visit(sender)?;
        Ok(question(&visit, visit.target(self.inodes.location(inode)?)?.ok_or(Errno::EBADF)?)?)
    }

    fn is_in_trash(&self, inode: INodeNo) -> bool {
        self.inodes.location(inode).is_ok_and(|location| matches!(location.target, Target::Trash(..)))
    }

    fn visit(&self, sender: Sender) -> Answer<Visit<'_>> {
        let uid = sender.uid.ok_or(Errno::EACCES)?;
        Ok(Visit { dms: &self.dms, caller: self.caller(sender)?, uid, thread: sender.pid })
    }

    fn caller(&self, sender: Sender) -> Answer<Caller> {
        let (uid, gid) = sender.uid.zip(sender.gid).ok_or(Errno::EACCES)?;
        Ok(self.act_as.clone().unwrap_or_else(|| self.dms.caller(uid, gid)).through(Door::Drive))
    }

    pub fn look_up(&self, sender: Sender, folder: INodeNo, child: &OsStr) -> Answer<Described> {
        self.restorer.await_moves(sender.pid, || self.pace.hand_over());
        let (visit, folder, child) = (self.visit(sender)?, self.inodes.location(folder)?, name(child));
        let attributes = match (visit.target(folder)?, ops::trash::look_up_top(&visit, folder, &child)?) {
            (Some(folder), _) => ops::trash::look_up(&visit, folder, &child)?,
            (None, Some(trash)) => trash,
            (None, None) => ops::attributes::look_up(&self.dms, &visit.caller, folder, &child)?,
        };
        let mut entry = self.entry(&attributes);
        if attributes.kind == FileKind::File && self.retries.note_look_up(sender.pid, entry.attr.ino) {
            entry.attr_ttl = Duration::ZERO;
        }
        Ok(entry)
    }

    pub fn rename(
        &self,
        sender: Sender,
        (from, old): (INodeNo, &Name),
        (to, new): (INodeNo, &Name),
        overwrite: Overwrite,
    ) -> Answer<()> {
        let target = (self.inodes.location(to)?, new);
        if self.is_in_trash(from) || self.is_in_trash(to) {
            return Ok(ops::trash::rename(
                &self.visit(sender)?,
                (self.inodes.location(from)?, old),
                target,
                overwrite,
            )?);
        }
        self.ask(sender, from, |dms, caller, from| ops::names::rename(dms, caller, (from, old), target, overwrite))
    }

    /// For a reply that the kernel counts as a look-up.
    pub fn entry(&self, attributes: &Attributes) -> Described {
        self.describe(attributes, self.inodes.lend(attributes.location))
    }

    pub fn describe(&self, attributes: &Attributes, inode: INodeNo) -> Described {
        self.owners.apply(describe(attributes, inode, self.lifetime.get().copied().unwrap_or_default()))
    }

    pub fn forget(&self, inode: INodeNo, look_ups: u64) {
        self.inodes.forget(inode, look_ups);
        self.folders.forget(inode);
    }

    pub fn attributes(&self, sender: Sender, inode: INodeNo, handle: Option<FileHandle>) -> Answer<Attributes> {
        match handle.and_then(|handle| self.files.get(handle).ok()) {
            Some(open) if !self.is_in_trash(inode) => Ok(ops::attributes::attributes_by_handle(&self.dms, &open)?),
            _ => self.ask_either(sender, inode, ops::attributes::attributes, |trash, target| {
                ops::trash::attributes(trash, target)
            }),
        }
    }

    pub fn set_attributes(
        &self,
        sender: Sender,
        inode: INodeNo,
        handle: Option<FileHandle>,
        size: Option<u64>,
        change: AttributeChange,
    ) -> Answer<Attributes> {
        if self.is_in_trash(inode) {
            return self
                .ask_trash(sender, inode, |trash, target| ops::trash::set_attributes(trash, target, size, change));
        }
        // What comes with a new size is the kernel's doing, and follows from the change of content by itself.
        match (size, handle) {
            (None, _) => {
                return self.ask(sender, inode, |dms, caller, location| {
                    ops::attributes::set_attributes(dms, caller, location, change)
                });
            }
            (Some(size), Some(handle)) => resize(&self.dms, &*self.files.get(handle)?, size)?,
            (Some(size), None) => {
                self.ask(sender, inode, |dms, caller, location| truncate(dms, caller, location, size))?
            }
        }
        self.attributes(sender, inode, handle)
    }
}

/// After a panic the reply is dropped, which answers `EIO`, and the drive goes on.
pub fn contain_panic(handler: impl FnOnce()) {
    if panic::catch_unwind(AssertUnwindSafe(handler)).is_err() {
        log::error!("a request has failed with a panic");
    }
}
