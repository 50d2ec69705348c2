//! A backup's stream: pieces of files, each a header and its bytes. No header holds a name, so whoever sends the stream
//! cannot choose where the client writes.

use crate::catalog::CATALOG_FILES;
use crate::content::BlobId;
use crate::store::CONTENT_FOLDER;

pub const HEADER: usize = 20;
pub const LONGEST: u32 = 1 << 20;
const EDITS: i64 = -1 - CATALOG_FILES.len() as i64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// By its index in [`CATALOG_FILES`].
    Catalog(usize),
    /// The edits that make the backup's rows the store's, in place of the catalog's files.
    Edits,
    Blob(BlobId),
}

impl Part {
    pub fn name(self) -> String {
        match self {
            Self::Catalog(index) => CATALOG_FILES[index].to_owned(),
            Self::Edits => "edits".to_owned(),
            Self::Blob(blob) => format!("{CONTENT_FOLDER}/{}", blob.path()),
        }
    }
}

/// A file ends with a piece of no length, whose offset is the file's size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Piece {
    pub part: Part,
    pub offset: u64,
    pub length: u32,
}

impl Piece {
    pub fn header(self) -> Vec<u8> {
        let part = match self.part {
            Part::Catalog(index) => -1 - index as i64,
            Part::Edits => EDITS,
            Part::Blob(blob) => blob.0,
        };
        [part.to_le_bytes().as_slice(), &self.offset.to_le_bytes(), &self.length.to_le_bytes()].concat()
    }

    pub fn from_header(header: &[u8]) -> Option<Self> {
        let (part, rest) = header.split_first_chunk()?;
        let (offset, length) = rest.split_first_chunk()?;
        let part = match i64::from_le_bytes(*part) {
            blob @ 0.. => Part::Blob(BlobId(blob)),
            EDITS => Part::Edits,
            other => Part::Catalog(usize::try_from(-1 - other).ok().filter(|index| *index < CATALOG_FILES.len())?),
        };
        let (offset, length) = (u64::from_le_bytes(*offset), u32::from_le_bytes(length.try_into().ok()?));
        (length <= LONGEST && i64::try_from(offset).is_ok()).then_some(Self { part, offset, length })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn a_header_is_refused_or_read_as_it_was_written(
            part in prop_oneof![-6..6_i64, any::<i64>()], offset: u64, length in 0..2 * LONGEST,
        ) {
            let header = [part.to_le_bytes().as_slice(), &offset.to_le_bytes(), &length.to_le_bytes()].concat();
            let is_valid = part >= -4 && length <= LONGEST && offset < 1 << 63;
            prop_assert_eq!(Piece::from_header(&header).map(Piece::header), is_valid.then_some(header));
        }
    }
}
