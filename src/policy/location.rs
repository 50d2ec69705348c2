//! Where something shows on the drive. One document can show in several places, each with rights of its own.

use jiff::Timestamp;

use crate::catalog::{Inode, NodeId};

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
pub enum Target {
    Node(Inode),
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
    /// `/.dms/at`.
    At,
    /// A node below `/.dms/at/TIME`.
    Past(Past),
    /// The folder in which a route begins.
    RouteRoot,
    /// `/.Trash-UID` of this uid, and what it holds.
    Trash(u32, TrashTarget),
}

/// A node as it was at a moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Past {
    pub moment: Timestamp,
    pub node: NodeId,
    /// The number of a file's version.
    pub version: Option<u32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TrashTarget {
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

/// The inodes from here on are those of each uid's `files`. No store gives out so many ids.
const TRASH_FILES: i64 = 1 << 62;

/// A rename carries a name into this folder, so a notice must be able to name it.
pub fn inode_of_trash_files(uid: u32) -> Inode {
    Inode(TRASH_FILES + i64::from(uid))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub route: Route,
    pub target: Target,
}

impl Location {
    pub const ROOT: Self = Self::direct(Inode(NodeId::ROOT.0));

    pub const fn direct(inode: Inode) -> Self {
        Self { route: Route::Direct, target: Target::Node(inode) }
    }

    pub fn with_inode(inode: Inode) -> Self {
        match u32::try_from(inode.0.saturating_sub(TRASH_FILES)) {
            Ok(uid) => Self { route: Route::Direct, target: Target::Trash(uid, TrashTarget::Files) },
            Err(_) => Self::direct(inode),
        }
    }

    /// The number that this place alone has, if it has one.
    pub fn inode(self) -> Option<Inode> {
        match (self.route, self.target) {
            (Route::Direct, Target::Node(inode)) => Some(inode),
            (_, Target::Trash(uid, TrashTarget::Files)) => Some(inode_of_trash_files(uid)),
            _ => None,
        }
    }
}

/// A file in `info`. It is read and written by its inode, and needs no handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum InfoFile {
    Of(Deletion),
    Note(u64),
}
