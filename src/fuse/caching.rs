//! Attributes in the kernel's terms, with how long it may keep them. Its caches serve every user alike.

use std::time::{Duration, SystemTime};

use fuser::{FileAttr, FileType, INodeNo};
use jiff::Timestamp;

use crate::files::{Attributes, FileKind, has_set_id};

/// What may be kept at all is kept until the invalidator says otherwise; this only bounds the harm of a lost message.
pub const LONG: Duration = Duration::from_secs(3600);
/// For a shared store where the kernel cannot be told to forget everything, as before Linux 6.16. It fits in the time
/// between the end of the lease on this host and its end for the others.
pub const SHORT: Duration = Duration::from_millis(800);
/// Programs size their buffers by this, and on the ordinary path each write is a round trip.
const PREFERRED_IO: u32 = 64 * 1024;

pub struct Described {
    pub attr: FileAttr,
    pub attr_ttl: Duration,
    pub entry_ttl: Duration,
}

pub fn describe(attributes: &Attributes, ino: INodeNo, lifetime: Duration) -> Described {
    let ttl = |may_keep| if attributes.is_seen_with_folder && may_keep { lifetime } else { Duration::ZERO };
    // The answer to a `create` has one lifetime for the name and the attributes, and the next write clears these bits.
    let is_mode_doubtful = attributes.is_being_written && has_set_id(attributes.mode);
    let attr = FileAttr {
        ino,
        size: attributes.size,
        blocks: attributes.blocks,
        atime: system_time(attributes.accessed),
        mtime: system_time(attributes.modified),
        ctime: system_time(attributes.changed),
        crtime: system_time(attributes.changed),
        kind: match attributes.kind {
            FileKind::Folder => FileType::Directory,
            FileKind::File => FileType::RegularFile,
            FileKind::Symlink => FileType::Symlink,
        },
        perm: attributes.mode as u16,
        nlink: attributes.links,
        uid: attributes.uid,
        gid: attributes.gid,
        rdev: 0,
        blksize: PREFERRED_IO,
        flags: 0,
    };
    Described { attr, attr_ttl: ttl(!attributes.is_being_written), entry_ttl: ttl(!is_mode_doubtful) }
}

fn system_time(time: Timestamp) -> SystemTime {
    SystemTime::try_from(time).unwrap_or(SystemTime::UNIX_EPOCH)
}
