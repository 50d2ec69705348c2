//! Open files: handing their blobs to the kernel for passthrough, and reading and writing them where it cannot.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::{self, IoSlice};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileExt;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use fuser::{BackingId, Errno, FileHandle, FopenFlags, INodeNo};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use rustix::io::ReadWriteFlags;

use super::drive::{Answer, Drive};
use crate::dms::{Dms, OpenFile, OpenMode, Opening, Serial};

pub struct Files {
    passthrough: AtomicBool,
    /// The store, from the first handle on.
    dms: OnceLock<Arc<Dms>>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    open: FxHashMap<u64, Arc<OpenFile>>,
    last_handle: u64,
    backings: FxHashMap<INodeNo, Backing>,
}

/// The kernel wants all handles of an inode on one backing file, or all on none.
struct Backing {
    id: Option<Arc<BackingId>>,
    /// Whose file it is.
    serial: Option<Serial>,
    handles: usize,
}

pub struct Handed {
    pub handle: FileHandle,
    pub flags: FopenFlags,
    pub backing: Option<Arc<BackingId>>,
}

pub fn opening(flags: i32) -> Opening {
    let mode = match flags & libc::O_ACCMODE {
        libc::O_RDONLY => OpenMode::Read,
        libc::O_WRONLY => OpenMode::Write,
        _ => OpenMode::ReadWrite,
    };
    Opening { mode, truncate: flags & libc::O_TRUNC != 0, exclusive: flags & libc::O_EXCL != 0 }
}

impl Files {
    pub fn new(passthrough: bool) -> Self {
        Self { passthrough: passthrough.into(), dms: OnceLock::new(), state: Mutex::default() }
    }

    pub fn wants_passthrough(&self) -> bool {
        self.passthrough.load(Ordering::Relaxed)
    }

    /// Finds out whether passthrough works, which takes Linux 6.9, `CAP_SYS_ADMIN` and a store on a plain disk.
    pub fn try_passthrough(&self, device: BorrowedFd<'_>, sample: &File) -> bool {
        let works = self.wants_passthrough()
            && BackingId::create_raw(device, sample).inspect_err(|error| log::info!("no passthrough: {error}")).is_ok();
        self.passthrough.store(works, Ordering::Relaxed);
        works
    }

    pub fn get(&self, handle: FileHandle) -> Answer<Arc<OpenFile>> {
        self.state.lock().open.get(&handle.0).cloned().ok_or(Errno::EBADF)
    }

    fn change<T>(&self, handle: FileHandle, change: impl FnOnce(&File) -> rustix::io::Result<T>) -> Answer<T> {
        let open = self.get(handle)?;
        let dms = self.dms.get().filter(|_| open.is_writable()).ok_or(Errno::EBADF)?;
        Ok(dms.write(&open, |file| Ok(change(file)?))??)
    }

    pub fn read(&self, handle: FileHandle, offset: u64, size: u32) -> Answer<Vec<u8>> {
        let open = self.get(handle)?;
        let mut data = vec![0; size as usize];
        let mut filled = 0;
        // The kernel takes a short answer for the end of the file.
        while filled < data.len() {
            match open.file().read_at(&mut data[filled..], offset + filled as u64)? {
                0 => break,
                more => filled += more,
            }
        }
        data.truncate(filled);
        Ok(data)
    }

    /// With no offset, appends: another route may have moved the end without the kernel knowing.
    pub fn write(&self, handle: FileHandle, offset: Option<u64>, data: &[u8]) -> Answer<u32> {
        let flags = if offset.is_none() { ReadWriteFlags::APPEND } else { ReadWriteFlags::empty() };
        let write = |file: &File| rustix::io::pwritev2(file, &[IoSlice::new(data)], offset.unwrap_or(0), flags);
        Ok(self.change(handle, write)? as u32)
    }

    pub fn allocate(&self, handle: FileHandle, offset: u64, length: u64, mode: i32) -> Answer<()> {
        let mode = rustix::fs::FallocateFlags::from_bits_retain(mode as u32);
        self.change(handle, |file| rustix::fs::fallocate(file, mode, offset, length))
    }

    /// The kernel asks only for holes and data.
    pub fn seek(&self, handle: FileHandle, offset: i64, whence: i32) -> Answer<i64> {
        let offset = u64::try_from(offset).map_err(|_| Errno::ENXIO)?;
        let target = match whence {
            libc::SEEK_DATA => rustix::fs::SeekFrom::Data(offset),
            libc::SEEK_HOLE => rustix::fs::SeekFrom::Hole(offset),
            _ => return Err(Errno::EINVAL),
        };
        Ok(rustix::fs::seek(self.get(handle)?.file(), target).map_err(io::Error::from)? as i64)
    }

    pub fn copy(&self, mut from: (FileHandle, u64), mut to: (FileHandle, u64), length: u64) -> Answer<u32> {
        let source = self.get(from.0)?;
        // The reply has 32 bits for the count.
        let length = length.min(1 << 30) as usize;
        let copied = self.change(to.0, |target| {
            rustix::fs::copy_file_range(source.file(), Some(&mut from.1), target, Some(&mut to.1), length)
        });
        Ok(copied? as u32)
    }
}

impl Drive {
    pub fn hand_over(
        &self,
        inode: INodeNo,
        mut open: OpenFile,
        mode: OpenMode,
        register: impl FnOnce(&File) -> io::Result<BackingId>,
    ) -> Handed {
        // A flush is one more round trip for each close. It is needed to end `fcntl` locks, to write back mapped
        // pages on time, to send a draft and to undo a save; other handles' locks end a moment later, with their release.
        let flushes = mode == OpenMode::ReadWrite
            || (open.is_writable() && self.dms.is_shared())
            || open.is_at_risk()
            || self.locks.has_any(open.spot());
        self.files.dms.get_or_init(|| Arc::clone(&self.dms));
        let mut state = self.files.state.lock();
        let shared = state.backings.entry(inode).or_insert_with(|| {
            let made = self.files.wants_passthrough().then(|| register(open.file()));
            let id = made.and_then(|made| made.inspect_err(|error| log::warn!("no passthrough: {error}")).ok());
            Backing { id: id.map(Arc::new), serial: open.serial(), handles: 0 }
        });
        shared.handles += 1;
        let backing = shared.id.clone();
        // Direct I/O brings reads and writes here, past the backing file and past the inode's cached pages.
        let is_direct = match backing {
            Some(_) => shared.serial != open.serial() || open.needs_watching(),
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
        let sent = self.dms.flush(&open);
        self.locks.release_owner(open.spot(), owner);
        Ok(sent?)
    }

    pub fn close_file(&self, inode: INodeNo, handle: FileHandle) {
        let mut state = self.files.state.lock();
        let Some(open) = state.open.remove(&handle.0) else { return };
        // The backing goes first: once the store knows the file closed, it may give the inode another blob.
        if let Entry::Occupied(mut entry) = state.backings.entry(inode) {
            entry.get_mut().handles -= 1;
            if entry.get().handles == 0 {
                entry.remove();
            }
        }
        drop(state);
        self.locks.release_handle(open.spot(), handle);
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
        if let Err(error) = self.dms.close_file(open) {
            log::warn!("cannot settle a closed file yet: {error}");
        }
    }
}
