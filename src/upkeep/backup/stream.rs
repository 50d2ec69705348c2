//! Writing files as the pieces of a backup's stream.

use std::io::Write;
use std::os::unix::fs::FileExt;

use super::piece::{LONGEST, Part, Piece};
use crate::catalog::Frozen;
use crate::error::{Error, ErrorKind, Result};

pub fn busy() -> Error {
    Error::new(ErrorKind::Busy, "another backup is running").hint("try again when it has ended")
}

pub fn send_catalog(catalog: &Frozen<'_>, out: &mut dyn Write) -> Result<()> {
    catalog.files.iter().enumerate().try_for_each(|(index, (file, length))| {
        send(Part::Catalog(index), out, |position, chunk| {
            chunk.resize((length - position).min(LONGEST.into()) as usize, 0);
            file.read_exact_at(chunk, position).map(|()| position)
        })
    })
}

/// `read` fills the chunk from a position on and says where it begins; at the end it empties it and gives the size.
pub fn send(part: Part, out: &mut dyn Write, read: impl Fn(u64, &mut Vec<u8>) -> std::io::Result<u64>) -> Result<()> {
    let (mut position, mut chunk) = (0, Vec::new());
    loop {
        let offset = read(position, &mut chunk)
            .map_err(|error| Error { message: format!("cannot read {}: {error}", part.name()), ..error.into() })?;
        out.write_all(&Piece { part, offset, length: chunk.len() as u32 }.header())?;
        out.write_all(&chunk)?;
        if chunk.is_empty() {
            return Ok(());
        }
        position = offset + chunk.len() as u64;
    }
}
