//! The drive's trash as a desktop expects it: `/.Trash-UID` of the freedesktop.org trash specification.
//!
//! It is a view. `files` shows what the user sees in the trash, `info` says where each thing stood, and a rename into
//! `files` or out of it deletes or restores. Nothing of it is stored, and the kernel may cache none of it.

mod browsing;
mod info;
mod items;
mod memory;
mod opening;
mod putting;
mod removing;
mod restoring;

pub use browsing::OpenTrashFolder;
pub use info::InfoFile;
pub(super) use memory::Desktops;

use super::transaction::Tx;
use super::{Caller, Dms, Error, ErrorKind, Name, Overwrite, Place, Result, Route, Spot, TrashSpot};

/// One request of a user to their own `/.Trash-UID`.
pub struct Visit<'a> {
    pub dms: &'a Dms,
    pub caller: Caller,
    /// The process's, which on a mount that acts as a user is not the caller's.
    pub uid: u32,
    pub thread: u32,
}

/// The uid whose trash has this name at the top of the drive.
pub(super) fn trash_owner(name: &Name) -> Option<u32> {
    super::routes::number(name.as_bytes().strip_prefix(b".Trash-")?)?.try_into().ok()
}

impl<'a> Visit<'a> {
    /// `None` for a place that is in no desktop's trash. Another user's is not found.
    pub fn spot(&self, place: Place) -> Result<Option<TrashSpot>> {
        match place.spot {
            Spot::Trash(uid, _) if uid != self.uid => Err(Error::not_found()),
            Spot::Trash(_, spot) => Ok(Some(spot)),
            _ => Ok(None),
        }
    }

    /// A rename with at least one end in the trash.
    pub fn rename(&self, from: (Place, &Name), to: (Place, &Name), overwrite: Overwrite) -> Result<()> {
        use TrashSpot::{Expunged, Files, Info, Item};
        match (self.spot(from.0)?, self.spot(to.0)?) {
            (None, Some(Files)) => self.put(from.0, from.1, to.1),
            (Some(folder @ (Files | Item(_))), None) => self.restore(folder, from.1, to.0, to.1),
            (Some(Files), Some(Expunged)) => self.purge(Files, from.1),
            (Some(Info), Some(Info)) => self.rename_note(from.1, to.1, overwrite),
            _ => Err(only_a_view()),
        }
    }

    fn place(&self, spot: TrashSpot) -> Place {
        Place { route: Route::Direct, spot: Spot::Trash(self.uid, spot) }
    }

    fn read<T>(&self, work: impl FnOnce(&Tx<'_>) -> Result<T>) -> Result<T> {
        self.dms.read(&self.caller, work)
    }

    /// The kernel takes these requests for plain renames, and so does not know what they do to the drive.
    fn change<T>(&self, work: impl FnOnce(&Tx<'_>) -> Result<T>) -> Result<T> {
        self.dms.change(&self.caller, |tx| {
            tx.kernel_knows.set(false);
            work(tx)
        })
    }

    /// `work` must not begin a transaction.
    fn desktop<T>(&self, work: impl FnOnce(&mut memory::Desktop) -> T) -> T {
        self.dms.desktops.with(self.uid, work)
    }
}

fn only_a_view() -> Error {
    Error::new(ErrorKind::NotPermitted, "this folder is only a view of the trash")
}
