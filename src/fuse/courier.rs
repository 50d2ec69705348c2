//! Carries the store's events to the kernel's caches.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;
use std::sync::mpsc::{self, Sender};
use std::thread;

use fuser::Notifier;

use super::inodes::{self, Inodes};
use super::restorer::Restorer;
use crate::dms::{Event, Name, Observer, Route, Serial};

pub struct Courier {
    notifier: Notifier,
    names: Sender<(Serial, Name)>,
    inodes: Arc<Inodes>,
    restorer: Arc<Restorer>,
}

impl Courier {
    pub fn start(notifier: Notifier, inodes: Arc<Inodes>, restorer: Arc<Restorer>) -> io::Result<Self> {
        let (names, outdated) = mpsc::channel::<(Serial, Name)>();
        let kernel = notifier.clone();
        thread::Builder::new()
            .name("courier".to_owned())
            .spawn(move || outdated.iter().for_each(|(folder, name)| expire(&kernel, folder, &name)))?;
        Ok(Self { notifier, names, inodes, restorer })
    }

    fn deliver(&self, events: Vec<Event>, mut outdate: impl FnMut(Serial, Name)) {
        for event in events {
            match event {
                // The negative offset spares the pages, and so takes no lock that a request could hold.
                Event::Attributes(serial) => report(self.notifier.inval_inode(inodes::direct(serial), -1, 0)),
                Event::Name { folder, name } => outdate(folder, name),
                // On an older kernel a shared store has only short lifetimes, and a local one has the names follow.
                Event::Everything => drop(self.notifier.inc_epoch()),
                Event::Refused(path) => self.restorer.note_refusal(path),
                Event::Moved(path) => self.restorer.note_move(path),
            }
        }
    }
}

impl Observer for Courier {
    fn forget(&self, events: Vec<Event>) {
        self.deliver(events, |folder, name| expire(&self.notifier, folder, &name));
    }

    /// Outdating a name takes its folder's lock, which the waiting request may hold. Until it is done, the attributes
    /// being outdated makes the kernel ask about the old inode, and the answer makes it look again.
    fn forget_soon(&self, events: Vec<Event>) {
        self.deliver(events, |folder, name| drop(self.names.send((folder, name))));
    }

    fn routes_to(&self, serial: Serial) -> Vec<Route> {
        self.inodes.routes_to(serial)
    }
}

fn expire(kernel: &Notifier, folder: Serial, name: &Name) {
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
