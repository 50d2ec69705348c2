//! A node of the tree: a folder, a file, a symlink or a document link.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::name::Name;
use crate::acl::{Acl, HolderId, Source};
use crate::content::BlobId;

/// A node's permanent id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(pub i64);

impl NodeId {
    /// The parent of the top folder.
    pub const NOWHERE: Self = Self(0);
    pub const ROOT: Self = Self(1);
    pub const PERSONAL: Self = Self(2);

    /// The parent of the side files that programs make in the route to this node. No node has that id.
    pub fn annex(self) -> Self {
        Self(-self.0)
    }

    /// Whether a node can have this id: it is neither an annex nor [`Self::NOWHERE`].
    pub fn is_node(self) -> bool {
        self.0 > 0
    }
}

/// A node's inode number. It starts equal to the id, and only a file's ever changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Inode(pub i64);

/// Who did something: a user, or a store administrator who has no user.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Actor(pub(super) i64);

impl Actor {
    pub fn from_user(user: HolderId) -> Self {
        Self(user.0)
    }

    pub fn from_uid(uid: u32) -> Self {
        Self(-1 - i64::from(uid))
    }

    pub fn user(self) -> Option<HolderId> {
        (self.0 > 0).then_some(HolderId(self.0))
    }

    /// The uid of one who has no user.
    pub fn bare_uid(self) -> Option<u32> {
        u32::try_from(-1 - self.0).ok()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stamp {
    pub by: Actor,
    pub at: Timestamp,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Version {
    pub number: u32,
    pub blob: BlobId,
    pub size: u64,
    pub author: Actor,
    /// When the version was begun.
    pub time: Timestamp,
    pub comment: Option<String>,
    /// BLAKE3 of the bytes, once they are at rest and on the disk.
    pub checksum: Option<[u8; 32]>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Body {
    Folder,
    /// With its current version.
    File(Version),
    /// With its text.
    Symlink(Vec<u8>),
    /// A document link, with its origin. It has an own ACL if it has entries.
    Link(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Role {
    Ordinary,
    /// A further original. Its parent is its document.
    Original,
    /// A program's side file: bound to the document that it names, or else private to its creator.
    Side(Option<NodeId>),
}

/// Whether a file's blob may be ahead of its row, in size and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Writing {
    No,
    Yes,
    /// As `Yes`, and the current version is dropped again if its bytes turn out to equal the one before.
    Tentative,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Node {
    pub id: NodeId,
    pub inode: Inode,
    pub parent: NodeId,
    pub name: Name,
    pub body: Body,
    pub role: Role,
    /// It is a side file for its name alone, and becomes a document if it stays.
    pub is_provisional: bool,
    pub mode: u32,
    pub uid: u32,
    pub gid: u32,
    pub creator: Actor,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    pub changed: Timestamp,
    /// When it came to this name and folder, or back from the trash. The catalog keeps it up to date.
    pub placed: Timestamp,
    pub acl: Acl,
    /// False only if the node has none.
    pub has_metadata: bool,
    pub writing: Writing,
    pub checkout: Option<Stamp>,
    /// A node in the trash keeps its parent and its name, and with them its protection.
    pub deleted: Option<Stamp>,
}

impl Node {
    /// An ordinary node of root's, with no entries.
    pub fn new(id: NodeId, parent: NodeId, name: Name, body: Body, made: Stamp) -> Self {
        let mode = match body {
            Body::Folder => 0o755,
            Body::File(_) => 0o644,
            Body::Symlink(_) | Body::Link(_) => 0o777,
        };
        Self {
            id,
            inode: Inode(id.0),
            parent,
            name,
            body,
            role: Role::Ordinary,
            is_provisional: false,
            mode,
            uid: 0,
            gid: 0,
            creator: made.by,
            accessed: made.at,
            modified: made.at,
            changed: made.at,
            placed: made.at,
            acl: Acl::default(),
            has_metadata: false,
            writing: Writing::No,
            checkout: None,
            deleted: None,
        }
    }

    pub fn is_folder(&self) -> bool {
        matches!(self.body, Body::Folder)
    }

    pub fn is_document(&self) -> bool {
        self.role == Role::Ordinary && self.version().is_some()
    }

    pub fn is_side_file(&self) -> bool {
        matches!(self.role, Role::Side(_))
    }

    pub fn is_live(&self) -> bool {
        self.deleted.is_none()
    }

    pub fn version(&self) -> Option<&Version> {
        if let Body::File(version) = &self.body { Some(version) } else { None }
    }

    pub fn origin(&self) -> Option<NodeId> {
        if let Body::Link(origin) = self.body { Some(origin) } else { None }
    }

    pub fn has_own_acl(&self) -> bool {
        self.origin().is_some() && !self.acl.entries.is_empty()
    }

    /// Whether it is a document whose ACL holds more than its creator's entry. Only such a one can be narrower than its
    /// folder.
    pub fn is_restricted(&self) -> bool {
        self.is_document() && restricts(&self.acl)
    }

    /// Whether something about this node might hide it from one who sees its folder.
    pub fn is_particular(&self) -> bool {
        self.role != Role::Ordinary || self.origin().is_some() || self.acl.may_hide_node()
    }

    /// Whether something about this folder might hide a child from one who sees the folder. The top is open even to
    /// a uid that the store does not know.
    pub fn has_particular_children(&self) -> bool {
        self.id == NodeId::ROOT || self.acl.may_hide_children()
    }
}

/// Whether an ACL holds more than a creator's entry.
pub fn restricts(Acl { entries, inherits, limits }: &Acl) -> bool {
    !inherits || !limits.is_empty() || entries.iter().any(|entry| entry.source == Source::Set)
}
