//! The stated limits. All lie well above real use.

pub const NAME_BYTES: usize = 255;
/// Folders inside one another. A relative link from the deepest must still fit in a path.
pub const DEPTH: usize = 1000;
pub const ENTRIES_PER_ACL: usize = 1024;
pub const METADATA_VALUE_BYTES: usize = 64 * 1024;
pub const METADATA_KEYS: usize = 250;
/// Files and folders that one uid has open.
pub const HANDLES_PER_USER: usize = 8192;
pub const LINKS_IN_A_PATH: usize = 40;
pub const COMMENT_BYTES: usize = 4096;
/// A copy is one transaction, which is held in memory.
pub const COPIED_OBJECTS: usize = 200_000;
/// A folder goes to a desktop's trash in one transaction too.
pub const TRASHED_OBJECTS: usize = 200_000;
/// The names that one user's programs chose in their trash. At least so many of the newest are remembered.
pub const TRASH_NAMES: usize = 4096;
/// Likewise, the paths that they have read there.
pub const TRASH_PATHS: usize = 50_000;
/// The info files that one user's programs have made there, and the size of each: room for the longest path, escaped.
pub const TRASH_NOTES: usize = 128;
pub const TRASH_NOTE_BYTES: usize = 16 * 1024;
/// The originals in one mail file.
pub const MAIL_BYTES: u64 = 256 << 20;
