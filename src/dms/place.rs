//! Where something shows on the drive. One document can show in several places, each with rights of its own.

use jiff::Timestamp;

use super::desktop_trash::InfoFile;
use crate::catalog::{NodeId, Serial};

/// The way by which a node is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Route {
    Direct,
    /// Through this document link: below `/.dms/links/ID`.
    Link(NodeId),
    /// Through this node, which is shared from inside a hidden folder: below `/.dms/granted/ID`.
    Grant(NodeId),
}

impl Route {
    /// The link, or the shared node.
    pub fn anchor(self) -> Option<NodeId> {
        match self {
            Self::Direct => None,
            Self::Link(anchor) | Self::Grant(anchor) => Some(anchor),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spot {
    Node(Serial),
    /// `F@dms`, and what it holds.
    Companion(NodeId),
    Versions(NodeId),
    Version(NodeId, u32),
    Originals(NodeId),
    /// `/.dms`, and what it holds.
    Dms,
    Links,
    Granted,
    Shared,
    /// A symlink in `/.dms/shared`.
    Shortcut(NodeId),
    /// The folder in which a route begins.
    Gate,
    /// `/.Trash-UID` of this uid, and what it holds.
    Trash(u32, TrashSpot),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TrashSpot {
    Top,
    Files,
    Info,
    Expunged,
    /// A deleted object in `files`, or in a folder there.
    Item(Deletion),
    InfoFile(InfoFile),
}

/// One stay of a node in the trash. The next has another inode, since the content may have changed in between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Deletion {
    pub node: NodeId,
    pub at: Timestamp,
}

/// The serials from here on are those of each uid's `files`. No store gives out so many ids.
const TRASH_FILES: i64 = 1 << 62;

impl Serial {
    /// A rename carries a cached name into this folder, so an event must be able to name it.
    pub(super) fn of_trash_files(uid: u32) -> Self {
        Self(TRASH_FILES + i64::from(uid))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub route: Route,
    pub spot: Spot,
}

impl Place {
    pub const ROOT: Self = Self::direct(Serial(NodeId::ROOT.0));

    pub const fn direct(serial: Serial) -> Self {
        Self { route: Route::Direct, spot: Spot::Node(serial) }
    }

    pub fn with_serial(serial: Serial) -> Self {
        match u32::try_from(serial.0.saturating_sub(TRASH_FILES)) {
            Ok(uid) => Self { route: Route::Direct, spot: Spot::Trash(uid, TrashSpot::Files) },
            Err(_) => Self::direct(serial),
        }
    }

    /// The number that this place alone has, if it has one.
    pub fn serial(self) -> Option<Serial> {
        match (self.route, self.spot) {
            (Route::Direct, Spot::Node(serial)) => Some(serial),
            (_, Spot::Trash(uid, TrashSpot::Files)) => Some(Serial::of_trash_files(uid)),
            _ => None,
        }
    }
}
