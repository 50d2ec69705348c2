//! How changes and staged values are stored. The order of the fields and the numbers of the variants are part of the
//! store's format.

use std::sync::Arc;

use super::change::{Change, NodeChange};
use super::codec::{Codec, Decoder, Encoder, codec};
use super::holder::Holder;
use super::job::JobId;
use super::name::Name;
use super::node::{Actor, Body, Inode, Node, NodeId, Role, Stamp, Version, Writing};
use crate::acl::{
    Acl, Activity, ActivitySet, Cause, Definition, Entry, Grant, HolderId, HolderKind, HolderName, Limit, Reach, Scope,
    Source, Taken,
};
use crate::content::BlobId;

/// A struct is its fields.
macro_rules! structs {
    ($($type:ident { $($field:tt),* })*) => {$(
        codec! {
            $type: |value, out| { $(value.$field.put(out);)* },
            |from| Some(Self { $($field: Codec::take(from)?),* });
        }
    )*};
}

/// An enum is its variant's number in one byte, and then that variant's fields.
macro_rules! enums {
    ($($type:ident { $($number:literal $variant:ident $(($inner:ident))? $({ $($field:ident),* })?),* })*) => {$(
        codec! {
            $type: |value, out| match value {
                $(Self::$variant $(($inner))? $({ $($field),* })? => {
                    out.bytes.push($number);
                    $($inner.put(out);)?
                    $($($field.put(out);)*)?
                })*
            },
            |from| match u8::take(from)? {
                $($number => {
                    $(let $inner = Codec::take(from)?;)?
                    Some(Self::$variant $(($inner))? $({ $($field: Codec::take(from)?),* })?)
                })*
                _ => None,
            };
        }
    )*};
}

/// A node is its fields. A change is the node before, if there was one, and whether there is one after. Where there
/// are both, the second is a number with a bit for each field that differs, and then those fields.
macro_rules! node {
    ($($bit:literal $field:ident),*) => {
        structs! { Node { $($field),* } }

        fn put_difference(before: &Node, after: &Node, out: &mut Encoder) {
            let differing = $((u32::from(before.$field != after.$field) << $bit))|*;
            differing.put(out);
            $(if differing & (1 << $bit) != 0 {
                after.$field.put(out);
            })*
        }

        fn take_difference(before: &Node, from: &mut Decoder<'_>) -> Option<Node> {
            let (mut after, differing) = (before.clone(), u32::take(from)?);
            $(if differing & (1 << $bit) != 0 {
                after.$field = Codec::take(from)?;
            })*
            Some(after)
        }
    };
}

// Those that change most come first, so that the bits mostly fit one byte.
node! {
    0 changed, 1 modified, 2 accessed, 3 body, 4 writing, 5 mode, 6 uid, 7 gid, 8 name, 9 parent, 10 inode, 11 acl,
    12 role, 13 is_provisional, 14 has_metadata, 15 checkout, 16 deleted, 17 creator, 18 id, 19 placed
}

impl Codec for NodeChange {
    fn put(&self, out: &mut Encoder) {
        self.before.put(out);
        self.after.is_some().put(out);
        match (&self.before, &self.after) {
            (Some(before), Some(after)) => put_difference(before, after, out),
            (None, Some(after)) => after.put(out),
            (_, None) => {}
        }
    }

    fn take(from: &mut Decoder<'_>) -> Option<Self> {
        let before: Option<Arc<Node>> = Codec::take(from)?;
        let after = match (&before, bool::take(from)?) {
            (Some(before), true) => Some(take_difference(before, from)?),
            (None, true) => Some(Node::take(from)?),
            (_, false) => None,
        };
        Some(Self { before, after: after.map(Arc::new) })
    }
}

codec! {
    Name: |name, out| out.list(name.as_bytes()), |from| Some(Vec::<u8>::take(from)?.as_slice().into());
    Activity: |activity, out| activity.number().put(out), |from| Self::from_number(u8::take(from)?);
    ActivitySet: |set, out| set.bits().put(out), |from| u64::take(from).map(Self::from_bits);
}

structs! {
    NodeId { 0 }
    Inode { 0 }
    Actor { 0 }
    HolderId { 0 }
    BlobId { 0 }
    JobId { 0 }
    Stamp { by, at }
    Version { number, blob, size, author, time, comment, checksum }
    Acl { inherits, entries, limits }
    Entry { holder, kind, grant, reach, until, source }
    Limit { document, cause, taken, acl }
    HolderName { kind, name }
    Holder { id, name, uid, personal, removed, source, source_id }
    Definition { activity, name, includes, included_in, scope, guards }
}

enums! {
    Body { 0 Folder, 1 File(version), 2 Symlink(text), 3 Link(origin) }
    Role { 0 Ordinary, 1 Original, 2 Side(document) }
    Writing { 0 No, 1 Yes, 2 Tentative }
    HolderKind { 0 User, 1 Group, 2 Org, 3 Role }
    Grant { 0 NoAuth, 1 Activities(set) }
    Reach { 0 Subtree, 1 Here }
    Source { 0 Set, 1 Creation, 2 Limit }
    Cause { 0 NamedAfter, 1 MadeBeside, 2 Successor }
    Taken { 0 First, 1 Latest, 2 Once }
    Scope { 0 Document, 1 Folder }
    Change {
        0 Node(change),
        1 Version { node, before, after },
        2 Metadata { node, key, before, after },
        3 Holder { before, after },
        4 Membership { holder, member, is_added },
        5 Activity { before, after },
        6 Setting { key, before, after },
        7 SidePattern { pattern, before, after },
        8 Staged(job),
        9 Repair
    }
}
