//! Giving the kernel a handle on an open file, and taking it back.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::io;
use std::sync::Arc;

use fuser::{BackingId, FileHandle, FopenFlags, INodeNo};

use super::drive::Drive;
use super::errno::Answer;
use super::files::{Backing, Handed};
use crate::files::{OpenFile, OpenMode, close_file, flush};

impl Drive {
    pub fn hand_over(
        &self,
        number: INodeNo,
        mut open: OpenFile,
        mode: OpenMode,
        register: impl FnOnce(&File) -> io::Result<BackingId>,
    ) -> Handed {
        // A flush is one more round trip for each close. It is needed to end `fcntl` locks, to write back mapped
        // pages on time, to send a draft and to undo a save; other handles' locks end a moment later, with their release.
        let flushes = mode == OpenMode::ReadWrite
            || (open.is_writable() && self.dms.files.backend.needs_flushes())
            || open.is_at_risk()
            || self.locks.has_any(open.target());

        let mut state = self.files.state.lock();
        let shared = state.backings.entry(number).or_insert_with(|| {
            let made = self.files.wants_passthrough().then(|| register(open.file()));
            let id = made.and_then(|made| made.inspect_err(|error| log::warn!("no passthrough: {error}")).ok());
            Backing { id: id.map(Arc::new), inode: open.inode(), handles: 0 }
        });
        shared.handles += 1;
        let backing = shared.id.clone();
        // Direct I/O brings reads and writes here, past the backing file and past the number's cached pages.
        let is_direct = match backing {
            Some(_) => shared.inode != open.inode() || open.needs_watching(),
            None => open.is_detached(),
        };
        if is_direct || backing.is_none() {
            open.watch();
        }
        state.last_handle += 1;
        let handle = state.last_handle;
        state.open.insert(handle, Arc::new(open));
        let mut flags = FopenFlags::empty();
        flags.set(FopenFlags::FOPEN_NOFLUSH, !flushes);
        flags.set(FopenFlags::FOPEN_DIRECT_IO, is_direct);
        Handed { handle: FileHandle(handle), flags, backing }
    }

    pub fn flush(&self, handle: FileHandle, owner: fuser::LockOwner) -> Answer<()> {
        let open = self.files.get(handle)?;
        let sent = flush(&self.dms, &open);
        self.locks.release_owner(open.target(), owner);
        Ok(sent?)
    }

    pub fn close_file(&self, number: INodeNo, handle: FileHandle) {
        let mut state = self.files.state.lock();
        let Some(open) = state.open.remove(&handle.0) else { return };
        // The backing goes first: once the store knows the file closed, it may give the number another blob.
        if let Entry::Occupied(mut entry) = state.backings.entry(number) {
            entry.get_mut().handles -= 1;
            if entry.get().handles == 0 {
                entry.remove();
            }
        }
        drop(state);
        self.locks.release_handle(open.target(), handle);
        self.give_back(open);
    }

    /// After a forced unmount the kernel releases nothing.
    pub fn close_all_files(&self) {
        let state = std::mem::take(&mut *self.files.state.lock());
        drop(state.backings);
        state.open.into_values().for_each(|open| self.give_back(open));
    }

    fn give_back(&self, mut open: Arc<OpenFile>) {
        // The thread that answered the last read may not have let go yet.
        let open = loop {
            match Arc::try_unwrap(open) {
                Ok(open) => break open,
                Err(shared) => open = shared,
            }
            std::thread::yield_now();
        };
        if let Err(error) = close_file(&self.dms, open) {
            log::warn!("cannot finish a closed file yet: {error}");
        }
    }
}
