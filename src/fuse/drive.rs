//! A mounted drive's state, and the requests about names, attributes and metadata.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use fuser::{Errno, FileHandle, INodeNo, Request};

use super::Options;
use super::caching::{Described, describe};
use super::files::Files;
use super::folders::Folders;
use super::inodes::Inodes;
use super::locks::Locks;
use super::owners::Owners;
use super::pace::Pace;
use super::restorer::Restorer;
use super::retries::Retries;
use crate::dms::{
    AttributeChange, Attributes, Caller, Dms, ErrorKind, FileKind, Name, Overwrite, Place, Spot, TrashSpot, Visit,
};

pub type Answer<T> = Result<T, Errno>;

pub struct Drive {
    pub dms: Arc<Dms>,
    act_as: Option<Caller>,
    pub inodes: Arc<Inodes>,
    pub files: Files,
    pub folders: Folders,
    pub locks: Locks,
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
            dms,
            act_as: options.act_as.clone(),
            files: Files::new(options.passthrough),
            inodes,
            folders,
            locks,
            owners: Owners::default(),
            pace,
            restorer,
            retries,
            lifetime,
        }
    }

    /// Serves one request. If that panics, the reply is dropped, which answers `EIO`, and the drive goes on.
    pub fn serve(&self, handler: impl FnOnce(&Self)) {
        self.pace.enter();
        if panic::catch_unwind(AssertUnwindSafe(|| handler(self))).is_err() {
            log::error!("a request has failed with a panic");
        }
        self.pace.leave();
    }

    /// Asks the store about an inode, for whoever sent the request.
    pub fn ask<T>(
        &self,
        request: &Request,
        inode: INodeNo,
        question: impl FnOnce(&Dms, &Caller, Place) -> crate::dms::Result<T>,
    ) -> Answer<T> {
        let mut caller = self.caller(request)?;
        caller.has_just_looked_up = self.retries.has_just_found(request.pid(), inode);
        let answer = question(&self.dms, &caller, self.inodes.place(inode)?);
        if answer.as_ref().is_err_and(|error| error.kind == ErrorKind::Stale) {
            self.retries.note_refusal(request.pid());
        }
        Ok(answer?)
    }

    /// As [`Self::ask`], for a request that a desktop's trash answers too.
    pub fn ask_either<T>(
        &self,
        request: &Request,
        inode: INodeNo,
        of_drive: impl FnOnce(&Dms, &Caller, Place) -> crate::dms::Result<T>,
        of_trash: impl FnOnce(&Visit<'_>, TrashSpot) -> crate::dms::Result<T>,
    ) -> Answer<T> {
        if self.is_in_trash(inode) {
            self.ask_trash(request, inode, of_trash)
        } else {
            self.ask(request, inode, of_drive)
        }
    }

    pub fn ask_trash<T>(
        &self,
        request: &Request,
        inode: INodeNo,
        question: impl FnOnce(&Visit<'_>, TrashSpot) -> crate::dms::Result<T>,
    ) -> Answer<T> {
        let visit = self.visit(request)?;
        Ok(question(&visit, visit.spot(self.inodes.place(inode)?)?.ok_or(Errno::EBADF)?)?)
    }

    fn is_in_trash(&self, inode: INodeNo) -> bool {
        self.inodes.place(inode).is_ok_and(|place| matches!(place.spot, Spot::Trash(..)))
    }

    fn visit(&self, request: &Request) -> Answer<Visit<'_>> {
        let uid = request.uid().ok_or(Errno::EACCES)?;
        Ok(Visit { dms: &self.dms, caller: self.caller(request)?, uid, thread: request.pid() })
    }

    fn caller(&self, request: &Request) -> Answer<Caller> {
        let (uid, gid) = request.uid().zip(request.gid()).ok_or(Errno::EACCES)?;
        Ok(self.act_as.clone().unwrap_or_else(|| self.dms.caller(uid, gid)).on_drive())
    }

    pub fn look_up(&self, request: &Request, folder: INodeNo, child: &OsStr) -> Answer<Described> {
        self.restorer.await_moves(request.pid(), || self.pace.hand_over());
        let (visit, folder, child) = (self.visit(request)?, self.inodes.place(folder)?, name(child));
        let attributes = match (visit.spot(folder)?, visit.look_up_top(folder, &child)?) {
            (Some(folder), _) => visit.look_up(folder, &child)?,
            (None, Some(trash)) => trash,
            (None, None) => self.dms.look_up(&visit.caller, folder, &child)?,
        };
        let mut entry = self.entry(&attributes);
        if attributes.kind == FileKind::File && self.retries.note_look_up(request.pid(), entry.attr.ino) {
            entry.attr_ttl = Duration::ZERO;
        }
        Ok(entry)
    }

    pub fn rename(
        &self,
        request: &Request,
        (from, old): (INodeNo, &Name),
        (to, new): (INodeNo, &Name),
        overwrite: Overwrite,
    ) -> Answer<()> {
        let target = (self.inodes.place(to)?, new);
        if self.is_in_trash(from) || self.is_in_trash(to) {
            return Ok(self.visit(request)?.rename((self.inodes.place(from)?, old), target, overwrite)?);
        }
        self.ask(request, from, |dms, caller, from| dms.rename(caller, (from, old), target, overwrite))
    }

    /// For a reply that the kernel counts as a look-up.
    pub fn entry(&self, attributes: &Attributes) -> Described {
        self.describe(attributes, self.inodes.lend(attributes.place))
    }

    pub fn describe(&self, attributes: &Attributes, inode: INodeNo) -> Described {
        self.owners.apply(describe(attributes, inode, self.lifetime.get().copied().unwrap_or_default()))
    }

    pub fn forget(&self, inode: INodeNo, look_ups: u64) {
        self.inodes.forget(inode, look_ups);
        self.folders.forget(inode);
    }

    pub fn attributes(&self, request: &Request, inode: INodeNo, handle: Option<FileHandle>) -> Answer<Attributes> {
        match handle.and_then(|handle| self.files.get(handle).ok()) {
            Some(open) if !self.is_in_trash(inode) => Ok(self.dms.attributes_by_handle(&open)?),
            _ => self.ask_either(request, inode, Dms::attributes, |trash, spot| trash.attributes(spot)),
        }
    }

    pub fn set_attributes(
        &self,
        request: &Request,
        inode: INodeNo,
        handle: Option<FileHandle>,
        size: Option<u64>,
        change: AttributeChange,
    ) -> Answer<Attributes> {
        if self.is_in_trash(inode) {
            return self.ask_trash(request, inode, |trash, spot| trash.set_attributes(spot, size, change));
        }
        // What comes with a new size is the kernel's doing, and follows from the change of content by itself.
        match (size, handle) {
            (None, _) => {
                return self.ask(request, inode, |dms, caller, place| dms.set_attributes(caller, place, change));
            }
            (Some(size), Some(handle)) => self.dms.resize(&*self.files.get(handle)?, size)?,
            (Some(size), None) => self.ask(request, inode, |dms, caller, place| dms.truncate(caller, place, size))?,
        }
        self.attributes(request, inode, handle)
    }
}
