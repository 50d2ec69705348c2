//! The content folder: the files that blobs are on this host's disk, and their names.

use std::fs::File;
use std::io;
use std::os::fd::OwnedFd;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use rustix::fs::{AtFlags, Dir, Mode, OFlags, Stat, StatVfs, Timespec, Timestamps};
use rustix::io::Errno;

use super::{Access, BlobId};

/// Clones draw their new names from one counter.
#[derive(Clone)]
pub(super) struct Folder {
    fd: Arc<OwnedFd>,
    /// This process has made the blobs from `first` up to `next`.
    first: i64,
    next: Arc<AtomicI64>,
    is_cache: bool,
}

impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        // A random start needs no counter that would have to survive a crash.
        let mut random = [0; 8];
        rustix::rand::getrandom(&mut random, rustix::rand::GetRandomFlags::empty())?;
        let first = i64::from_le_bytes(random) & 0x3fff_ffff_ffff_f000;
        Ok(Self { fd: Arc::new(File::open(path)?.into()), first, next: Arc::new(first.into()), is_cache: false })
    }

    /// The same folder, for files that need not survive a power cut.
    pub fn into_cache(self) -> Self {
        Self { is_cache: true, ..self }
    }

    pub fn new_name(&self) -> BlobId {
        BlobId(self.next.fetch_add(1, Ordering::Relaxed))
    }

    /// What [`Self::new_name`] will give next.
    pub fn next_name(&self) -> BlobId {
        BlobId(self.next.load(Ordering::Relaxed))
    }

    pub fn is_new(&self, blob: BlobId) -> bool {
        (self.first..self.next_name().0).contains(&blob.0)
    }

    pub fn new_file(&self) -> io::Result<(BlobId, File)> {
        let blob = self.new_name();
        Ok((blob, self.create(blob)?))
    }

    pub fn create(&self, blob: BlobId) -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        self.on_shelf(blob, |path| rustix::fs::openat(&self.fd, path, flags, Mode::RUSR | Mode::WUSR).map(File::from))
    }

    pub fn open_file(&self, blob: BlobId, access: Access) -> io::Result<File> {
        let access = if access == Access::Read { OFlags::RDONLY } else { OFlags::RDWR };
        let file = rustix::fs::openat(&self.fd, blob.path(), access | OFlags::CLOEXEC, Mode::empty());
        file.map(File::from).map_err(|errno| explain(blob, errno))
    }

    pub fn link(&self, blob: BlobId) -> io::Result<BlobId> {
        let twin = self.new_name();
        self.on_shelf(twin, |path| rustix::fs::linkat(&self.fd, blob.path(), &self.fd, path, AtFlags::empty()))?;
        Ok(twin)
    }

    pub fn rename(&self, from: BlobId, to: BlobId) -> io::Result<()> {
        self.on_shelf(to, |path| rustix::fs::renameat(&self.fd, from.path(), &self.fd, path))
    }

    pub fn move_out(&self, blob: BlobId, to: &Path) -> io::Result<()> {
        Ok(rustix::fs::renameat(&self.fd, blob.path(), rustix::fs::CWD, to)?)
    }

    /// A failure wastes space and no more, so it is only logged.
    pub fn remove(&self, blob: BlobId) {
        match rustix::fs::unlinkat(&self.fd, blob.path(), AtFlags::empty()) {
            Ok(()) | Err(Errno::NOENT) => {}
            Err(errno) => log::warn!("cannot remove the content file {}: {errno}", blob.path()),
        }
    }

    pub fn stat(&self, blob: BlobId) -> io::Result<Stat> {
        rustix::fs::statat(&self.fd, blob.path(), AtFlags::empty()).map_err(|errno| explain(blob, errno))
    }

    pub fn mark(&self, blob: BlobId) -> io::Result<()> {
        let epoch = Timespec { tv_sec: 0, tv_nsec: 0 };
        let times = Timestamps { last_access: epoch, last_modification: epoch };
        rustix::fs::utimensat(&self.fd, blob.path(), &times, AtFlags::empty()).map_err(|errno| explain(blob, errno))
    }

    pub fn sync_name(&self, blob: BlobId) -> io::Result<()> {
        let shelf = rustix::fs::openat(&self.fd, blob.shelf(), OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        Ok(rustix::fs::fsync(shelf)?)
    }

    /// Makes every blob survive a power cut.
    pub fn sync_all(&self) -> io::Result<()> {
        Ok(rustix::fs::syncfs(&self.fd)?)
    }

    pub fn space(&self) -> io::Result<StatVfs> {
        Ok(rustix::fs::fstatvfs(&self.fd)?)
    }

    /// Every blob, in order. Files that are not named like one are passed over.
    pub fn blobs(&self) -> io::Result<Vec<BlobId>> {
        let mut blobs = Vec::new();
        for shelf in self.numbers_in(".", 13)? {
            let first = BlobId(shelf << 12);
            blobs.extend(self.numbers_in(&first.shelf(), 3)?.into_iter().map(|slot| BlobId(first.0 | slot)));
        }
        blobs.sort_unstable();
        Ok(blobs)
    }

    fn numbers_in(&self, folder: &str, digits: usize) -> io::Result<Vec<i64>> {
        let folder = rustix::fs::openat(&self.fd, folder, OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
        let mut numbers = Vec::new();
        for entry in Dir::new(folder)? {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy();
            let number = i64::from_str_radix(&name, 16).ok();
            numbers.extend(number.filter(|number| format!("{number:0digits$x}") == name));
        }
        Ok(numbers)
    }

    /// Has `make` give a file the blob's path, and adds the shelf if that is missing.
    fn on_shelf<T>(&self, blob: BlobId, make: impl Fn(&str) -> rustix::io::Result<T>) -> io::Result<T> {
        let path = blob.path();
        Ok(match make(&path) {
            Err(Errno::NOENT) => self.add_shelf(blob).and_then(|()| make(&path)),
            made => made,
        }?)
    }

    fn add_shelf(&self, blob: BlobId) -> rustix::io::Result<()> {
        match rustix::fs::mkdirat(&self.fd, blob.shelf(), Mode::RWXU) {
            Ok(()) | Err(Errno::EXIST) if self.is_cache => Ok(()),
            Ok(()) | Err(Errno::EXIST) => rustix::fs::fsync(&self.fd),
            failed => failed,
        }
    }
}

fn explain(blob: BlobId, errno: Errno) -> io::Error {
    if errno == Errno::NOENT { blob.missing() } else { errno.into() }
}
