//! One request of a user to their own `/.Trash-UID`.

use crate::error::{Error, ErrorKind, Result};
use crate::files::{Desktop, Dms, ReadTx};
use crate::policy::{Caller, Location, Route, Target, TrashTarget};

pub struct Visit<'a> {
    pub dms: &'a Dms,
    pub caller: Caller,
    /// The process's, which on a mount that acts as a user is not the caller's.
    pub uid: u32,
    pub thread: u32,
}

impl<'a> Visit<'a> {
    /// `None` for a place that is in no desktop's trash. Another user's is not found.
    pub fn target(&self, location: Location) -> Result<Option<TrashTarget>> {
        match location.target {
            Target::Trash(uid, _) if uid != self.uid => Err(Error::not_found()),
            Target::Trash(_, target) => Ok(Some(target)),
            _ => Ok(None),
        }
    }

    pub fn location(&self, target: TrashTarget) -> Location {
        Location { route: Route::Direct, target: Target::Trash(self.uid, target) }
    }

    pub fn read<T>(&self, work: impl FnMut(&ReadTx<'_>) -> Result<T>) -> Result<T> {
        self.dms.read(&self.caller, work)
    }

    /// `work` must not begin a transaction.
    pub fn desktop<T>(&self, work: impl FnOnce(&mut Desktop) -> T) -> T {
        self.dms.files.desktops.with(self.uid, work)
    }
}

pub fn only_a_view() -> Error {
    Error::new(ErrorKind::NotPermitted, "this folder is only a view of the trash")
}
