//! Carries the store's notices to the kernel's caches.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::{io, thread};

use fuser::Notifier;

use super::inodes::{self, Inodes};
use super::outdating::Outdating;
use super::restorer::Restorer;
use crate::error::Result;
use crate::policy::{Door, Inode, Name, NodeChange, View};
use crate::store::{Notice, Observer};

pub struct KernelInvalidator {
    notifier: Notifier,
    names: Sender<(Inode, Name)>,
    inodes: Arc<Inodes>,
    restorer: Arc<Restorer>,
}

impl KernelInvalidator {
    pub fn start(notifier: Notifier, inodes: Arc<Inodes>, restorer: Arc<Restorer>) -> io::Result<Self> {
        let (names, outdated) = mpsc::channel::<(Inode, Name)>();
        let kernel = notifier.clone();
        thread::Builder::new()
            .name("invalidator".to_owned())
            .spawn(move || outdated.iter().for_each(|(folder, name)| expire(&kernel, folder, &name)))?;
        Ok(Self { notifier, names, inodes, restorer })
    }

    fn tell(&self, notices: Vec<Notice>, mut outdate: impl FnMut(Inode, Name)) {
        for notice in notices {
            match notice {
                // The negative offset spares the pages, and so takes no lock that a request could hold.
                Notice::Attributes(inode) => report(self.notifier.inval_inode(inodes::direct(inode), -1, 0)),
                Notice::Name { folder, name } => outdate(folder, name),
                // On an older kernel a shared store has only short lifetimes, and a local one has the names follow.
                Notice::Everything => drop(self.notifier.inc_epoch()),
                Notice::Refused(path) => self.restorer.note_refusal(path),
                Notice::Moved(path) => self.restorer.note_move(path),
            }
        }
    }
}

impl Observer for KernelInvalidator {
    fn examine(&self, view: &View<'_>, changes: &[NodeChange], is_as_requested: bool) -> Result<Vec<Notice>> {
        let mut outdating =
            Outdating { view, inodes: &self.inodes, kernel_knows: is_as_requested, notices: Vec::new() };
        changes.iter().try_for_each(|change| outdating.follow(change))?;
        Ok(outdating.notices)
    }

    fn deliver(&self, notices: Vec<Notice>, door: Door) {
        match door {
            Door::Command => self.tell(notices, |folder, name| expire(&self.notifier, folder, &name)),
            // Outdating a name takes its folder's lock, which the waiting request may hold. Until it is done, the
            // attributes being outdated makes the kernel ask about the old inode, and the answer makes it look again.
            Door::Drive => self.tell(notices, |folder, name| drop(self.names.send((folder, name)))),
        }
    }
}

fn expire(kernel: &Notifier, folder: Inode, name: &Name) {
    let (folder, name) = (inodes::direct(folder), OsStr::from_bytes(name.as_bytes()));
    // Before Linux 6.2 a name can only be dropped, which is as safe, and detaches working directories.
    report(kernel.expire_entry(folder, name).or_else(|_| kernel.inval_entry(folder, name)));
}

fn report(notified: io::Result<()>) {
    match notified {
        Err(error) if error.raw_os_error() != Some(libc::ENODEV) => log::warn!("cannot notify the kernel: {error}"),
        _ => {}
    }
}
