//! Making files of a backup's stream. This runs in the client, with the client's own access to files.

use std::fs::{DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, FileExt, OpenOptionsExt};
use std::path::Path;

use super::piece::{HEADER, Part, Piece};
use super::sending::BackedUp;
use crate::error::{Error, ErrorKind, Result};
use crate::upkeep::check::report::CheckReport;

/// A backup that is being made or updated. Dropped before it is finished, it removes what it has written.
pub trait Destination {
    fn folder(&self) -> &Path;

    /// `None` if the bytes are not needed.
    fn create_file(&mut self, part: Part) -> Result<Option<File>>;

    /// Makes it a closed store, and checks it.
    fn finish(self: Box<Self>, sent: &BackedUp) -> Result<CheckReport>;
}

pub struct Receiver {
    destination: Box<dyn Destination>,
    header: Vec<u8>,
    /// What is still to come of the piece at hand.
    piece: Option<Piece>,
    file: Option<(Part, Option<File>)>,
    pub received: u64,
}

impl Receiver {
    pub fn new(destination: Box<dyn Destination>) -> Self {
        Self { destination, header: Vec::new(), piece: None, file: None, received: 0 }
    }

    pub fn finish(self, sent: &BackedUp) -> Result<CheckReport> {
        if self.file.is_some() || !self.header.is_empty() {
            return Err(Error::new(ErrorKind::Io, "the backup was cut short"));
        }
        self.destination.finish(sent)
    }

    /// Takes some of the bytes, and returns how many.
    fn take(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some((piece, (_, file))) = self.piece.as_mut().zip(self.file.as_ref()) {
            let count = bytes.len().min(piece.length as usize);
            file.iter().try_for_each(|file| file.write_all_at(&bytes[..count], piece.offset))?;
            (piece.offset, piece.length) = (piece.offset + count as u64, piece.length - count as u32);
            self.piece.take_if(|piece| piece.length == 0);
            return Ok(count);
        }
        let count = bytes.len().min(HEADER - self.header.len());
        self.header.extend(&bytes[..count]);
        if self.header.len() == HEADER {
            let garbled = || io::Error::other("the stream is garbled");
            let piece = Piece::from_header(&std::mem::take(&mut self.header)).ok_or_else(garbled)?;
            let file = match self.file.take() {
                Some((part, file)) => (part == piece.part).then_some(file).ok_or_else(garbled)?,
                None => self.destination.create_file(piece.part).map_err(|error| io::Error::other(error.message))?,
            };
            match piece.length {
                0 => file.iter().try_for_each(|file| file.set_len(piece.offset))?,
                _ => (self.piece, self.file) = (Some(piece), Some((piece.part, file))),
            }
        }
        Ok(count)
    }
}

impl Write for Receiver {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let taken = self.take(bytes).inspect(|count| self.received += *count as u64);
        taken.map_err(|error| io::Error::new(error.kind(), cannot_write(self.destination.folder(), error).message))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn create_private_file(path: &Path) -> io::Result<File> {
    File::options().write(true).create_new(true).mode(0o600).open(path)
}

pub fn create_private_folder(path: &Path) -> io::Result<()> {
    DirBuilder::new().mode(0o700).recursive(true).create(path)
}

pub fn cannot_write(folder: &Path, error: impl Into<Error>) -> Error {
    let error = error.into();
    Error { message: format!("cannot write the backup to {}: {}", folder.display(), error.message), ..error }
}
