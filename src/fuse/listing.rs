//! Opening and listing folders.

use std::ffi::OsStr;
use std::ops::ControlFlow;
use std::os::unix::ffi::OsStrExt;
use std::sync::Arc;

use fuser::{Errno, FileHandle, FopenFlags, Generation, INodeNo, ReplyDirectoryPlus};

use super::drive::Drive;
use super::errno::Answer;
use super::folders::Open;
use super::sender::Sender;
use crate::files::FolderEntry;
use crate::ops;

impl Drive {
    /// Opening always asks the store, so a cached listing needs no message to end it: it is just not kept.
    pub fn open_folder(&self, sender: Sender, inode: INodeNo) -> Answer<(FileHandle, FopenFlags)> {
        let open = self.ask_either(
            sender,
            inode,
            |dms, caller, location| ops::listing::open_folder(dms, caller, location).map(Open::Drive),
            |trash, target| ops::trash::open_folder(trash, target).map(Open::Trash),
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
        sender: Sender,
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
            Open::Drive(open) => ops::listing::list(&self.dms, open, offset, take)?,
            Open::Trash(open) => {
                self.ask_trash(sender, inode, |trash, _| ops::trash::list(trash, open, offset, take))?
            }
        }
        // An older handle fills the cache with its older listing.
        let mut state = self.folders.0.lock();
        if open.common_stamp().is_some_and(|stamp| state.cached.get(&inode) != Some(&stamp)) {
            state.cached.remove(&inode);
        }
        Ok(())
    }
}
