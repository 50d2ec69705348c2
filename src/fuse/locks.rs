//! `fcntl` and `flock` locks. The kernel would keep them by inode, and a document has one inode for each route.

use fuser::{Errno, FileHandle, LockOwner, ReplyEmpty, RequestId};
use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::policy::Target;

const LOCKS_PER_FILE: usize = 10_000;

/// Locks of different families do not meet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Fcntl,
    Flock,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lock {
    pub family: Family,
    pub owner: LockOwner,
    pub handle: FileHandle,
    pub start: u64,
    /// The last byte.
    pub end: u64,
    /// `F_RDLCK`, `F_WRLCK` or `F_UNLCK`.
    pub kind: i32,
    pub pid: u32,
}

impl Lock {
    fn overlaps(&self, other: &Self) -> bool {
        self.family == other.family && self.start <= other.end && other.start <= self.end
    }

    fn blocks(&self, wanted: &Self) -> bool {
        let excludes = wanted.kind != libc::F_UNLCK && (self.kind == libc::F_WRLCK || wanted.kind == libc::F_WRLCK);
        excludes && self.owner != wanted.owner && self.overlaps(wanted)
    }
}

#[derive(Default)]
pub struct Locks(Mutex<FxHashMap<Target, FileLocks>>);

#[derive(Default)]
struct FileLocks {
    held: Vec<Lock>,
    /// A request that waits takes no thread: its reply is kept here.
    waiting: Vec<(RequestId, Lock, ReplyEmpty)>,
}

impl Locks {
    pub fn has_any(&self, file: Target) -> bool {
        self.0.lock().contains_key(&file)
    }

    pub fn blocker(&self, file: Target, wanted: &Lock) -> Option<Lock> {
        self.0.lock().get(&file)?.blocker(wanted)
    }

    /// Takes, changes or gives up a lock. With a request's id, waits for it.
    pub fn set(&self, file: Target, lock: Lock, wait_as: Option<RequestId>, reply: ReplyEmpty) {
        self.edit(file, |locks| {
            if lock.family == Family::Flock {
                // As in the kernel, a conversion lets go first, or two who both convert would wait for ever.
                locks.apply(Lock { kind: libc::F_UNLCK, ..lock });
            }
            match (locks.blocker(&lock), wait_as) {
                _ if lock.kind != libc::F_UNLCK && locks.held.len() >= LOCKS_PER_FILE => reply.error(Errno::ENOLCK),
                (None, _) => {
                    locks.apply(lock);
                    reply.ok();
                }
                (Some(blocker), Some(_)) if locks.waits_for(blocker.owner, &lock) => reply.error(Errno::EDEADLK),
                (Some(_), Some(request)) => locks.waiting.push((request, lock, reply)),
                (Some(_), None) => reply.error(Errno::EAGAIN),
            }
        });
    }

    /// Closing any descriptor of a file ends its process's `fcntl` locks.
    pub fn release_owner(&self, file: Target, owner: LockOwner) {
        self.edit(file, |locks| locks.held.retain(|lock| lock.family == Family::Flock || lock.owner != owner));
    }

    pub fn release_handle(&self, file: Target, handle: FileHandle) {
        self.edit(file, |locks| locks.held.retain(|lock| lock.handle != handle));
    }

    /// Ends a request's wait, and says whether it was waiting.
    pub fn interrupt(&self, request: RequestId) -> bool {
        let mut files = self.0.lock();
        let waiter =
            files.values_mut().find_map(|locks| locks.waiting.extract_if(.., |waiter| waiter.0 == request).next());
        waiter.map(|(_, _, reply)| reply.error(Errno::EINTR)).is_some()
    }

    fn edit(&self, file: Target, edit: impl FnOnce(&mut FileLocks)) {
        let mut files = self.0.lock();
        let mut locks = files.remove(&file).unwrap_or_default();
        edit(&mut locks);
        while let Some(index) = locks.waiting.iter().position(|(_, lock, _)| locks.blocker(lock).is_none()) {
            let (_, lock, reply) = locks.waiting.remove(index);
            locks.apply(lock);
            reply.ok();
        }
        if !locks.held.is_empty() {
            files.insert(file, locks);
        }
    }
}

impl FileLocks {
    fn blocker(&self, wanted: &Lock) -> Option<Lock> {
        self.held.iter().find(|held| held.blocks(wanted)).copied()
    }

    /// Whether `owner` waits for an `fcntl` lock of the one who wants `wanted`.
    fn waits_for(&self, owner: LockOwner, wanted: &Lock) -> bool {
        let mut theirs = self.waiting.iter().map(|(_, lock, _)| lock).filter(|lock| lock.owner == owner);
        wanted.family == Family::Fcntl
            && theirs.any(|lock| self.held.iter().any(|held| held.owner == wanted.owner && held.blocks(lock)))
    }

    /// Puts `lock` in the place of what its owner holds in its range.
    fn apply(&mut self, lock: Lock) {
        let replaced: Vec<Lock> =
            self.held.extract_if(.., |held| held.owner == lock.owner && held.overlaps(&lock)).collect();
        for old in replaced {
            self.held.extend((old.start < lock.start).then(|| Lock { end: lock.start - 1, ..old }));
            self.held.extend((old.end > lock.end).then(|| Lock { start: lock.end + 1, ..old }));
        }
        self.held.extend((lock.kind != libc::F_UNLCK).then_some(lock));
    }
}
