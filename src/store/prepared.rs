//! Work on a file's bytes, which takes as long as the file is large, and so is never done within a transaction.
//!
//! A transaction asks for the result. If that is not there yet, the transaction fails with `NotReady`; the store does
//! the work while it holds no lock, and runs the transaction again.

use std::cell::RefCell;
use std::fs::File;
use std::sync::Arc;

use super::damage::fault_of;
use super::versions::current;
use crate::catalog::{Node, Version};
use crate::content::{Access, BlobId, Content, DraftFile, Fingerprint};
use crate::error::{Error, ErrorKind, Result};

/// After so many copies of a file that somebody keeps writing in place, the last one will do.
const EXACT_COPIES: usize = 2;

pub struct Prepared<'a> {
    content: &'a Content,
    wanted: RefCell<Option<Task>>,
    done: RefCell<Vec<(Task, Result<Outcome>)>>,
    /// The blobs that the transaction under way has taken.
    used: RefCell<Vec<BlobId>>,
}

#[derive(Clone, PartialEq)]
enum Task {
    /// The current version of a file, as it was.
    Copy(Arc<Node>),
    Share(Version),
    Compare {
        earlier: BlobId,
        current: BlobId,
    },
    Verify(Version),
    Fetch(BlobId),
    Draft(BlobId),
    Preserve(BlobId),
}

enum Outcome {
    Blob(BlobId),
    /// The bytes were the same when the current blob had this fingerprint.
    Same(Fingerprint),
    File(File),
    Draft(DraftFile),
    Yes,
    No,
}

impl<'a> Prepared<'a> {
    pub(super) fn new(content: &'a Content) -> Self {
        let (wanted, done, used) = Default::default();
        Self { content, wanted, done, used }
    }

    /// A copy of a file's current version that survives a power cut. It is removed unless the transaction commits.
    pub fn copy_of(&self, file: &Arc<Node>) -> Result<BlobId> {
        let identify = |node: &Node| node.version().map(|it| (it.blob, it.number, it.author, it.time));
        let is_of_its_version = |task: &Task| matches!(task, Task::Copy(then) if identify(then) == identify(file));
        let copies: Vec<Task> = self.done.borrow().iter().map(|it| it.0.clone()).filter(is_of_its_version).collect();
        self.blob(copies.get(EXACT_COPIES - 1).cloned().unwrap_or_else(|| Task::Copy(Arc::clone(file))))
    }

    /// A second name for a version's bytes, or a copy where the store cannot give one. As with [`Self::copy_of`].
    pub fn twin_of(&self, version: &Version) -> Result<BlobId> {
        self.blob(Task::Share(version.clone()))
    }

    /// Whether `current` has the bytes of `earlier`, and has them on the disk.
    pub fn is_unchanged(&self, earlier: BlobId, current: BlobId) -> Result<bool> {
        let now = self.content.fingerprint(current)?;
        if now.size != self.content.fingerprint(earlier)?.size {
            return Ok(false);
        }
        self.with(Task::Compare { earlier, current }, |outcome| matches!(outcome, Outcome::Same(then) if *then == now))
    }

    /// Whether a sealed version still matches its checksum.
    pub fn is_sound(&self, version: &Version) -> Result<bool> {
        self.with(Task::Verify(version.clone()), |outcome| matches!(outcome, Outcome::Yes))
    }

    pub fn open_for_reading(&self, blob: BlobId) -> Result<File> {
        if let Some(file) = self.content.open_cached(blob)? {
            return Ok(file);
        }
        match self.take(Task::Fetch(blob))? {
            Outcome::File(file) => Ok(file),
            _ => Err(Error::stale()),
        }
    }

    /// A backup that is under way may need a copy first.
    pub fn open_for_writing(&self, blob: BlobId) -> Result<File> {
        if self.content.needs_preserving(blob) {
            self.with(Task::Preserve(blob), |_| ())?;
        }
        Ok(self.content.open_blob(blob, Access::ReadWrite)?)
    }

    pub fn draft_of(&self, blob: BlobId) -> Result<DraftFile> {
        match self.take(Task::Draft(blob))? {
            Outcome::Draft(draft) => Ok(draft),
            _ => Err(Error::stale()),
        }
    }

    /// Does what the last transaction has asked for, and returns whether it had. A failure is that transaction's to
    /// meet, if it asks again: it may find that the blob has been replaced meanwhile.
    pub(super) fn catch_up(&self) -> bool {
        self.used.take();
        let Some(task) = self.wanted.take() else { return false };
        if matches!(task, Task::Copy(_)) {
            self.discard(|other| matches!(other, Task::Copy(_)));
        }
        let outcome = carry_out(self.content, &task);
        self.done.borrow_mut().push((task, outcome));
        true
    }

    /// The catalog has the blobs that the transaction has taken.
    pub(super) fn keep_used(&self) {
        let used = self.used.take();
        self.done
            .borrow_mut()
            .retain(|(_, outcome)| !matches!(outcome, Ok(Outcome::Blob(blob)) if used.contains(blob)));
    }

    fn blob(&self, task: Task) -> Result<BlobId> {
        let blob = self.with(task, |outcome| if let Outcome::Blob(blob) = outcome { Some(*blob) } else { None })?;
        self.used.borrow_mut().extend(blob);
        blob.ok_or_else(Error::stale)
    }

    fn with<T>(&self, task: Task, read: impl FnOnce(&Outcome) -> T) -> Result<T> {
        match self.done.borrow().iter().rfind(|(done, _)| *done == task) {
            Some((_, outcome)) => outcome.as_ref().map(read).map_err(Error::clone),
            None => Err(self.ask_for(task)),
        }
    }

    fn take(&self, task: Task) -> Result<Outcome> {
        let taken = self.done.borrow_mut().extract_if(.., |(done, _)| *done == task).next();
        taken.map_or_else(|| Err(self.ask_for(task)), |(_, outcome)| outcome)
    }

    fn ask_for(&self, task: Task) -> Error {
        self.wanted.replace(Some(task));
        Error::new(ErrorKind::NotReady, "the document keeps changing").hint("try again")
    }

    fn discard(&self, is_meant: impl Fn(&Task) -> bool) {
        for (_, outcome) in self.done.borrow_mut().iter_mut().filter(|(task, _)| is_meant(task)) {
            if let Ok(Outcome::Blob(blob)) = *outcome {
                self.content.discard(blob);
                *outcome = Ok(Outcome::No);
            }
        }
    }
}

impl Drop for Prepared<'_> {
    fn drop(&mut self) {
        self.discard(|_| true);
    }
}

fn carry_out(content: &Content, task: &Task) -> Result<Outcome> {
    let synced = |blob| content.sync(blob).map(|()| Outcome::Blob(blob)).inspect_err(|_| content.discard(blob));
    Ok(match task {
        Task::Copy(file) => synced(content.copy(current(file)?.blob)?)?,
        Task::Share(version) => synced(content.share(version.blob, version.checksum)?)?,
        Task::Compare { earlier, current } => {
            let fingerprint = content.fingerprint(*current)?;
            if !content.have_same_bytes(*earlier, *current)? {
                return Ok(Outcome::No);
            }
            if content.observe(*current)?.written.is_some() {
                content.sync(*current)?;
            }
            Outcome::Same(fingerprint)
        }
        Task::Verify(version) => fault_of(content, version)?.map_or(Outcome::Yes, |_| Outcome::No),
        Task::Fetch(blob) => Outcome::File(content.open_blob(*blob, Access::Read)?),
        Task::Draft(blob) => Outcome::Draft(content.new_draft(Some(*blob))?),
        Task::Preserve(blob) => {
            content.preserve(*blob);
            Outcome::Yes
        }
    })
}
