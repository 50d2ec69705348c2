//! Open folders, and the kernel's cache of their listings.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use fuser::{Errno, FileHandle, FopenFlags, Generation, INodeNo, ReplyDirectoryPlus, Request};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use super::drive::{Answer, Drive};
use crate::dms::{FolderEntry, OpenFolder, OpenTrashFolder};

#[derive(Default)]
pub struct Folders(Mutex<State>);

#[derive(Default)]
struct State {
    open: FxHashMap<u64, Arc<Open>>,
    last_handle: u64,
    /// The stamp of the listing that the kernel's cache was last emptied for.
    cached: FxHashMap<INodeNo, u64>,
}

enum Open {
    Drive(OpenFolder),
    Trash(OpenTrashFolder),
}

impl Open {
    fn common_stamp(&self) -> Option<u64> {
        if let Self::Drive(open) = self { open.common_stamp() } else { None }
    }
}

impl Folders {
    pub fn close(&self, handle: FileHandle) {
        self.0.lock().open.remove(&handle.0);
    }

    pub fn forget(&self, inode: INodeNo) {
        self.0.lock().cached.remove(&inode);
    }
}

impl Drive {
    /// Opening always asks the store, so a cached listing needs no message to end it: it is just not kept.
    pub fn open_folder(&self, request: &Request, inode: INodeNo) -> Answer<(FileHandle, FopenFlags)> {
        let open = self.ask_either(
            request,
            inode,
            |dms, caller, place| dms.open_folder(caller, place).map(Open::Drive),
            |trash, spot| trash.open_folder(spot).map(Open::Trash),
        )?;
        let mut state = self.folders.0.lock();
        let flags = match open.common_stamp() {
            Some(stamp) if state.cached.insert(inode, stamp) == Some(stamp) => {
                FopenFlags::FOPEN_CACHE_DIR | FopenFlags::FOPEN_KEEP_CACHE
            }
            Some(_) => FopenFlags::FOPEN_CACHE_DIR,
            None => {
                state.cached.remove(&inode);
                FopenFlags::empty()
            }
        };
        state.last_handle += 1;
        let handle = state.last_handle;
        state.open.insert(handle, Arc::new(open));
        Ok((FileHandle(handle), flags))
    }

    pub fn list(
        &self,
        request: &Request,
        inode: INodeNo,
        handle: FileHandle,
        offset: u64,
        reply: &mut ReplyDirectoryPlus,
    ) -> Answer<()> {
        let open = self.folders.0.lock().open.get(&handle.0).cloned().ok_or(Errno::EBADF)?;
        let take = |listed: FolderEntry<'_>| {
            let entry = self.entry(listed.attributes);
            let (ino, name) = (entry.attr.ino, OsStr::from_bytes(listed.name.as_bytes()));
            let (attr_ttl, entry_ttl) = (&entry.attr_ttl, &entry.entry_ttl);
            let is_full =
                reply.add_with_ttls(ino, listed.position, name, attr_ttl, entry_ttl, &entry.attr, Generation(0));
            if is_full || listed.is_dot {
                self.inodes.forget(ino, 1);
            }
            if is_full { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        match &*open {
            Open::Drive(open) => self.dms.list(open, offset, take)?,
            Open::Trash(open) => self.ask_trash(request, inode, |trash, _| trash.list(open, offset, take))?,
        }
        // An older handle fills the cache with its older listing.
        let mut state = self.folders.0.lock();
        if open.common_stamp().is_some_and(|stamp| state.cached.get(&inode) != Some(&stamp)) {
            state.cached.remove(&inode);
        }
        Ok(())
    }
}
