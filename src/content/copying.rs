//! Copying and comparing blobs.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::ops::Range;

use super::checksum::next_data;
use super::{Access, BlobId, Content};

impl Content {
    /// Makes a blob with the same bytes: by a reflink where the disk has them, and keeping holes elsewhere.
    pub fn copy(&self, blob: BlobId) -> io::Result<BlobId> {
        let source = self.open_blob(blob, Access::Read)?;
        let (copy, target) = self.new_blob()?;
        copy_file(&source, &target).inspect_err(|_| self.discard(copy))?;
        Ok(copy)
    }

    pub fn have_same_bytes(&self, one: BlobId, other: BlobId) -> io::Result<bool> {
        let (one, mut other) = (self.open_blob(one, Access::Read)?, self.open_blob(other, Access::Read)?);
        if one.metadata()?.len() != other.metadata()?.len() {
            return Ok(false);
        }
        let mut one = BufReader::with_capacity(1 << 16, one);
        let mut theirs = Vec::new();
        loop {
            let ours = one.fill_buf()?;
            theirs.resize(ours.len(), 0);
            match other.read_exact(&mut theirs) {
                // It has shrunk meanwhile.
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(false),
                read => read?,
            }
            if ours.is_empty() || ours != theirs {
                return Ok(ours.is_empty());
            }
            one.consume(theirs.len());
        }
    }
}

/// The source may be written, and even shrink, meanwhile.
pub(super) fn copy_file(mut source: &File, mut target: &File) -> io::Result<()> {
    if rustix::fs::ioctl_ficlone(target, source).is_ok() {
        return Ok(());
    }
    let size = source.metadata()?.len();
    let mut position = 0;
    while position < size
        && let Some(Range { start, end }) = next_data(source, position)?
    {
        position = end;
        source.seek(io::SeekFrom::Start(start))?;
        target.seek(io::SeekFrom::Start(start))?;
        io::copy(&mut source.take(position - start), &mut target)?;
    }
    target.set_len(size)
}
