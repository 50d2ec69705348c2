//! The edits of a catalog as a file in the stream: each is its length in eight bytes, and then postcard's encoding.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use super::piece::{LONGEST, Part, Piece};
use crate::catalog::Edit;
use crate::error::Result;

pub struct EditWriter<'a>(BufWriter<Pieces<'a>>);

struct Pieces<'a> {
    out: &'a mut dyn Write,
    offset: u64,
}

impl<'a> EditWriter<'a> {
    pub fn new(out: &'a mut dyn Write) -> Self {
        Self(BufWriter::with_capacity(LONGEST as usize, Pieces { out, offset: 0 }))
    }

    pub fn send(&mut self, edit: &Edit) -> io::Result<()> {
        let bytes = postcard::to_stdvec(edit).map_err(io::Error::other)?;
        self.0.write_all(&(bytes.len() as u64).to_le_bytes())?;
        self.0.write_all(&bytes)
    }

    pub fn finish(self) -> io::Result<()> {
        let Pieces { out, offset } = self.0.into_inner()?;
        out.write_all(&Piece { part: Part::Edits, offset, length: 0 }.header())
    }
}

impl Write for Pieces<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = bytes.len().min(LONGEST as usize);
        self.out.write_all(&Piece { part: Part::Edits, offset: self.offset, length: length as u32 }.header())?;
        self.out.write_all(&bytes[..length])?;
        self.offset += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

/// Reads the edits that have been received into a folder.
pub fn visit_edits(folder: &Path, mut visit: impl FnMut(Edit) -> Result<()>) -> Result<()> {
    let mut file = BufReader::new(File::open(folder.join(Part::Edits.name()))?);
    while !file.fill_buf()?.is_empty() {
        let (mut length, mut bytes) = ([0; 8], Vec::new());
        file.read_exact(&mut length)?;
        file.by_ref().take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
        visit(postcard::from_bytes(&bytes).map_err(|_| io::Error::other("the stream is garbled"))?)?;
    }
    Ok(())
}
