//! Open files: handing their blobs to the kernel for passthrough, and reading and writing them where it cannot.

use std::fs::File;
use std::io::{self, IoSlice};
use std::os::fd::BorrowedFd;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use fuser::{BackingId, Errno, FileHandle, FopenFlags, INodeNo};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use rustix::fs::FallocateFlags;
use rustix::io::ReadWriteFlags;

use super::errno::Answer;
use crate::files::{Dms, OpenFile, OpenMode, Opening, Span, write_through};
use crate::policy::Inode;

pub struct Files {
    passthrough: AtomicBool,
    dms: Arc<Dms>,
    pub(super) state: Mutex<State>,
}

#[derive(Default)]
pub(super) struct State {
    pub open: FxHashMap<u64, Arc<OpenFile>>,
    pub last_handle: u64,
    pub backings: FxHashMap<INodeNo, Backing>,
}

/// The kernel wants all handles of an inode on one backing file, or all on none.
pub(super) struct Backing {
    pub id: Option<Arc<BackingId>>,
    /// Whose file it is.
    pub inode: Option<Inode>,
    pub handles: usize,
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
    pub fn new(dms: Arc<Dms>, passthrough: bool) -> Self {
        Self { passthrough: passthrough.into(), dms, state: Mutex::default() }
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

    fn change<T>(
        &self,
        handle: FileHandle,
        span: Span,
        change: impl FnOnce(&File) -> rustix::io::Result<T>,
    ) -> Answer<T> {
        let (open, dms) = (Some(self.get(handle)?).filter(|open| open.is_writable()).ok_or(Errno::EBADF)?, &self.dms);
        Ok(write_through(dms, &open, span, |file| Ok(change(file)?))??)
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
        Ok(self.change(handle, Span { offset, length: data.len() as u64 }, write)? as u32)
    }

    pub fn allocate(&self, handle: FileHandle, offset: u64, length: u64, mode: i32) -> Answer<()> {
        let mode = FallocateFlags::from_bits_retain(mode as u32);
        let keeps_size = mode.contains(FallocateFlags::KEEP_SIZE);
        // A quota counts sizes, so it would miss space that is taken beyond the end.
        if keeps_size && !mode.contains(FallocateFlags::PUNCH_HOLE) && self.get(handle)?.is_under_quota() {
            return Err(Errno::EOPNOTSUPP);
        }
        let span = Span { offset: Some(0), length: if keeps_size { 0 } else { offset.saturating_add(length) } };
        self.change(handle, span, |file| rustix::fs::fallocate(file, mode, offset, length))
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
        let available = source.file().metadata()?.len().saturating_sub(from.1).min(length as u64);
        let length = if self.get(to.0)?.is_under_quota() { available as usize } else { length };
        let span = Span { offset: Some(if available > 0 { to.1 } else { 0 }), length: available };
        let copied = self.change(to.0, span, |target| {
            rustix::fs::copy_file_range(source.file(), Some(&mut from.1), target, Some(&mut to.1), length)
        });
        Ok(copied? as u32)
    }
}
