//! The form in which a tree is uploaded: its items in the order of a walk, each file followed by its bytes.
//!
//! An item has a depth and one name, never a path, so nothing in an upload can point outside the new tree.

use std::io::{self, Read};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::files::broken_off;
use crate::policy::limits;

/// Room for the most metadata that an object may have.
const MAX_ITEM_BYTES: u64 = ((limits::METADATA_KEYS + 1) * (limits::METADATA_VALUE_BYTES + 512)) as u64;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Item {
    /// 0 for the top. Any other lies in the last folder that came with a depth of one less.
    pub depth: usize,
    pub name: Vec<u8>,
    pub shape: Shape,
    pub mode: u32,
    pub accessed: Timestamp,
    pub modified: Timestamp,
    pub metadata: Vec<(Vec<u8>, Vec<u8>)>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Shape {
    Folder,
    File { size: u64 },
    Symlink { text: Vec<u8> },
}

impl Item {
    /// Ends an upload. Without it a tree that was cut between two items would look whole.
    pub const END: [u8; 4] = [0; 4];

    pub fn encode(&self) -> io::Result<Vec<u8>> {
        let bytes = postcard::to_stdvec(self).map_err(io::Error::other)?;
        let length = u32::try_from(bytes.len()).map_err(io::Error::other)?;
        Ok([&length.to_be_bytes()[..], &bytes].concat())
    }

    /// The next item, and how many bytes it took.
    pub fn read(upload: &mut dyn Read) -> Result<Option<(Self, u64)>> {
        let mut length = [0; 4];
        upload.read_exact(&mut length).map_err(broken_off)?;
        let length = u64::from(u32::from_be_bytes(length));
        if length == 0 {
            return Ok(None);
        } else if length > MAX_ITEM_BYTES {
            return Err(malformed("an item is too long"));
        }
        let mut bytes = Vec::new();
        if upload.take(length).read_to_end(&mut bytes).map_err(broken_off)? as u64 != length {
            return Err(malformed("it was cut short"));
        }
        Ok(Some((postcard::from_bytes(&bytes).map_err(malformed)?, length)))
    }
}

pub fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Invalid, format!("malformed upload: {cause}"))
}

/// The permission bits of a mode, without the file's type.
pub const MODE_BITS: u32 = 0o7777;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn item(name: Vec<u8>, nanoseconds: i64) -> Item {
        let time = Timestamp::from_nanosecond(nanoseconds.into()).unwrap();
        let (shape, metadata) = (Shape::File { size: 3 }, vec![(b"user.k".to_vec(), name.clone())]);
        Item { depth: 1, name, shape, mode: 0o644, accessed: time, modified: time, metadata }
    }

    proptest! {
        #[test]
        fn an_item_arrives_as_it_was_sent_or_not_at_all(name: Vec<u8>, time: i64, cut: prop::sample::Index) {
            let item = item(name, time);
            let bytes = item.encode().unwrap();
            prop_assert_eq!(Item::read(&mut &bytes[..]).unwrap().unwrap().0, item);
            prop_assert!(Item::read(&mut &bytes[..cut.index(bytes.len())]).is_err());
        }

        #[test]
        fn a_damaged_item_is_never_taken_for_damage_to_the_store(at: prop::sample::Index, byte: u8) {
            let mut bytes = item(b"name".to_vec(), 0).encode().unwrap();
            *at.get_mut(&mut bytes) = byte;
            prop_assert!(Item::read(&mut &bytes[..]).err().is_none_or(|error| error.kind == ErrorKind::Invalid));
        }
    }
}
