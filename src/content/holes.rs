//! Finding the data in a file that has holes.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use rustix::fs::SeekFrom;
use rustix::io::Errno;

pub(super) const CHUNK: u64 = 256 << 10;

/// The first stretch at or after `position` that is no hole.
pub(super) fn next_data(file: &File, position: u64) -> io::Result<Option<Range<u64>>> {
    let find = || {
        let start = rustix::fs::seek(file, SeekFrom::Data(position))?;
        Ok(start..rustix::fs::seek(file, SeekFrom::Hole(start))?)
    };
    match find() {
        Err(Errno::NXIO) => Ok(None),
        found => Ok(Some(found?)),
    }
}

/// How many of a file's bytes are in no hole.
pub(super) fn data_size(file: &File) -> io::Result<u64> {
    let (mut position, mut data) = (0, 0);
    while let Some(extent) = next_data(file, position)? {
        (position, data) = (extent.end, data + extent.end - extent.start);
    }
    Ok(data)
}

/// Reads the next bytes at or after `position` that are no hole, and returns where they begin. At the end `chunk` is
/// left empty, and the result is the file's size.
pub fn read_data(file: &File, position: u64, chunk: &mut Vec<u8>) -> io::Result<u64> {
    let data = next_data(file, position)?.unwrap_or_default();
    chunk.resize(CHUNK.min(data.end - data.start) as usize, 0);
    let length = file.read_at(chunk, data.start)?;
    chunk.truncate(length);
    Ok(if length == 0 { file.metadata()?.len() } else { data.start })
}
