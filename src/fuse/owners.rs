//! Showing a colleague as the owner of a document while they replace its content.
//!
//! `cp -p` and `install` set a POSIX ACL on the file that they write, and fail if that is not permitted. The kernel
//! permits it to the owner alone, without asking the daemon.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fuser::{FileHandle, FopenFlags, INodeNo};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::caching::Described;
use super::files::Handed;
use super::sender::Sender;

#[derive(Default)]
pub struct Owners {
    /// With the handle that it lasts for.
    shown: Mutex<FxHashMap<INodeNo, (u32, FileHandle)>>,
    has_any: AtomicBool,
}

impl Owners {
    /// For a handle by which the request's user replaces a file that is shown as `owner`'s.
    pub fn begin(&self, sender: Sender, inode: INodeNo, owner: u32, handed: &mut Handed) {
        if let Some(uid) = sender.uid.filter(|uid| ![0, owner].contains(uid)) {
            let mut shown = self.shown.lock();
            shown.insert(inode, (uid, handed.handle));
            self.has_any.store(true, Ordering::Relaxed);
            // A release would come only after `close` has returned.
            handed.flags.remove(FopenFlags::FOPEN_NOFLUSH);
        }
    }

    pub fn end(&self, inode: INodeNo, handle: FileHandle) {
        if self.has_any.load(Ordering::Relaxed) {
            let mut shown = self.shown.lock();
            if shown.get(&inode).is_some_and(|(_, own)| *own == handle) {
                shown.remove(&inode);
            }
            self.has_any.store(!shown.is_empty(), Ordering::Relaxed);
        }
    }

    pub fn apply(&self, mut described: Described) -> Described {
        if self.has_any.load(Ordering::Relaxed)
            && let Some((uid, _)) = self.shown.lock().get(&described.attr.ino)
        {
            (described.attr.uid, described.attr_ttl) = (*uid, Duration::ZERO);
        }
        described
    }
}
