//! Copying a file: by a reflink where the disk has them, and keeping holes elsewhere.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::ops::Range;

use super::holes::next_data;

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
