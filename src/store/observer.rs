//! How a mount learns that what it has told its callers is out of date.

use crate::catalog::{Inode, Name, NodeChange};
use crate::error::Result;
use crate::policy::{Door, StorePath, View};

/// Something that is out of date. Names and attributes are those of the direct route.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    Attributes(Inode),
    /// The name may now stand for something else, or be hidden from somebody.
    Name {
        folder: Inode,
        name: Name,
    },
    /// The folder at this path is there, and somebody has just been told that it is not.
    Refused(StorePath),
    /// A folder has come to this path.
    Moved(StorePath),
    Everything,
}

pub trait Observer: Send + Sync {
    /// What these changes put out of date. `is_as_requested` says that they are just what a request on the drive's
    /// direct route has asked for, and nothing beside it.
    fn examine(&self, view: &View<'_>, changes: &[NodeChange], is_as_requested: bool) -> Result<Vec<Notice>>;

    /// For a command, this returns when the notices have taken effect. A request on the drive cannot wait for that.
    fn deliver(&self, notices: Vec<Notice>, door: Door);
}
