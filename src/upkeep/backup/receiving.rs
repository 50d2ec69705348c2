//! Making a store of a backup's stream. This runs in the client, with the client's own access to files.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::piece::{HEADER, Part, Piece};
use crate::catalog::{CATALOG_FILES, DATABASE_FILE, Inventory};
use crate::content::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;
use crate::store::{CONTENT_FOLDER, close_to_others};
use crate::upkeep::check::checking::check;
use crate::upkeep::check::report::{Check, CheckReport, Mending};
use crate::upkeep::inventory::visit_versions;
use crate::upkeep::opening::OpenStore;

/// The database has this name until all else is on the disk, so that half a backup never passes for a store.
const UNFINISHED: &str = "catalog.unfinished";

/// Dropped without [`Self::finish`], it removes what it has written.
pub struct BackupWriter {
    folder: PathBuf,
    made_folder: bool,
    content: Content,
    header: Vec<u8>,
    /// What is still to come of the piece at hand.
    piece: Option<Piece>,
    file: Option<(Part, File)>,
    is_complete: bool,
}

impl BackupWriter {
    /// The folder must be empty, or not exist yet.
    pub fn create(folder: &Path) -> Result<Self> {
        let cannot = |error| cannot_write(folder, error);
        let made_folder = !folder.exists();
        fs::create_dir_all(folder).map_err(cannot)?;
        if fs::read_dir(folder).map_err(cannot)?.next().is_some() {
            let error = Error::new(ErrorKind::Exists, format!("{} is not empty", folder.display()));
            return Err(error.hint("name a new or empty folder"));
        }
        close_to_others(folder).map_err(cannot)?;
        Content::create(&folder.join(CONTENT_FOLDER)).map_err(cannot)?;
        let content = Content::open(&folder.join(CONTENT_FOLDER)).map_err(cannot)?;
        let (folder, header) = (folder.to_owned(), Vec::new());
        Ok(Self { folder, made_folder, content, header, piece: None, file: None, is_complete: false })
    }

    /// Makes the copy a closed store, and checks it.
    pub fn finish(mut self) -> Result<CheckReport> {
        if self.file.is_some() || !self.header.is_empty() {
            return Err(Error::new(ErrorKind::Io, "the backup was cut short"));
        }
        let folder = self.folder.clone();
        let cannot = |error| cannot_write(&folder, error);
        self.content.sync_all().map_err(cannot)?;
        fs::rename(folder.join(UNFINISHED), folder.join(DATABASE_FILE)).map_err(cannot)?;
        File::open(&folder).and_then(|folder| folder.sync_all()).map_err(cannot)?;
        self.is_complete = true;

        let verify = || {
            let copy = OpenStore::open(&folder)?;
            drop_unclaimed_blobs(&copy.dms)?;
            let report = check(&copy.dms, &copy.dms.itself(), Check { mending: Mending::Nothing })?;
            copy.close().map(|()| report)
        };
        verify().map_err(|error: Error| Error {
            message: format!("the copy in {} is kept, but fails its check: {error}", folder.display()),
            ..error
        })
    }

    /// Takes some of the bytes, and returns how many.
    fn take(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if let Some((piece, (_, file))) = self.piece.as_mut().zip(self.file.as_ref()) {
            let count = bytes.len().min(piece.length as usize);
            file.write_all_at(&bytes[..count], piece.offset)?;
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
                None => self.create_file(piece.part)?,
            };
            match piece.length {
                0 => file.set_len(piece.offset)?,
                _ => (self.piece, self.file) = (Some(piece), Some((piece.part, file))),
            }
        }
        Ok(count)
    }

    fn create_file(&self, part: Part) -> io::Result<File> {
        let name = match part {
            Part::Blob(blob) => return self.content.create_named(blob),
            Part::Catalog(0) => UNFINISHED,
            Part::Catalog(index) => CATALOG_FILES[index],
        };
        File::options().write(true).create_new(true).mode(0o600).open(self.folder.join(name))
    }
}

impl Write for BackupWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.take(bytes).map_err(|error| io::Error::new(error.kind(), cannot_write(&self.folder, error).message))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Drop for BackupWriter {
    fn drop(&mut self) {
        if !self.is_complete {
            // What cannot be removed stays, and is no store.
            let _ = fs::remove_dir_all(self.folder.join(CONTENT_FOLDER));
            CATALOG_FILES.iter().chain([&UNFINISHED]).for_each(|name| drop(fs::remove_file(self.folder.join(name))));
            self.made_folder.then(|| fs::remove_dir(&self.folder));
        }
    }
}

/// The stream has all blobs that lay on the disk, those of unfinished transactions too.
fn drop_unclaimed_blobs(dms: &Dms) -> Result<()> {
    let mut unclaimed = FxHashSet::from_iter(dms.content.blobs()?);
    visit_versions(dms, Inventory::All, |page| {
        for (_, version) in page {
            unclaimed.remove(&version.blob);
        }
        Ok(true)
    })?;
    unclaimed.into_iter().for_each(|blob| dms.content.discard(blob));
    Ok(())
}

fn cannot_write(folder: &Path, error: io::Error) -> Error {
    Error { message: format!("cannot write the backup to {}: {error}", folder.display()), ..error.into() }
}
