//! A surveyed tree as the stream of bytes that `import` sends.

use std::fs::File;
use std::io::{self, Cursor, Read, Take};
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};

use indicatif::ProgressBar;

use super::survey::{self, Local};
use crate::cli::local_file::cannot;
use crate::error::Error;
use crate::ops::importing::{Item, Shape};

pub struct Upload<'a> {
    ahead: Option<std::slice::Iter<'a, Local>>,
    heading: Cursor<Vec<u8>>,
    current: Option<&'a Local>,
    content: Option<Take<File>>,
    progress: &'a ProgressBar,
    /// Why reading failed, with the file's name, which an `io::Error` would lose on the way.
    pub failure: Option<Error>,
}

impl<'a> Upload<'a> {
    pub fn new(items: &'a [Local], progress: &'a ProgressBar) -> Self {
        let heading = Cursor::default();
        Upload { ahead: Some(items.iter()), heading, current: None, content: None, progress, failure: None }
    }

    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = match self.heading.read(buffer)? {
                0 => self.read_content(buffer)?,
                count => count,
            };
            if count > 0 {
                return Ok(count);
            }
            let Some(ahead) = &mut self.ahead else { return Ok(0) };
            self.current = ahead.next();
            match self.current {
                Some(local) => (self.heading, self.content) = (Cursor::new(local.item.encode()?), open(local)?),
                None => (self.heading, self.ahead) = (Cursor::new(Item::END.to_vec()), None),
            }
        }
    }

    fn read_content(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (Some(local), Some(content)) = (self.current, &mut self.content) else { return Ok(0) };
        let count = content.read(buffer)?;
        self.progress.inc(count as u64);
        if count == 0 {
            if content.limit() > 0 {
                return Err(changed());
            }
            require_unchanged(content.get_ref(), local)?;
            self.content = None;
        }
        Ok(count)
    }
}

impl Read for Upload<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.fill(buffer).map_err(|error| {
            let Some(local) = self.current else { return error };
            let failure = self.failure.insert(cannot("read", &local.path)(error));
            io::Error::other(failure.message.clone())
        })
    }
}

fn open(local: &Local) -> io::Result<Option<Take<File>>> {
    let Shape::File { size } = local.item.shape else { return Ok(None) };
    // Whoever owns the tree may have put a symlink or a pipe in the file's place since the survey.
    let file = File::options().read(true).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(&local.path)?;
    require_unchanged(&file, local)?;
    Ok(Some(file.take(size)))
}

fn require_unchanged(file: &File, local: &Local) -> io::Result<()> {
    let facts = file.metadata()?;
    let now = ((facts.dev(), facts.ino()), &Shape::File { size: facts.len() }, survey::modified(&facts)?);
    if now == (local.identity, &local.item.shape, local.item.modified) { Ok(()) } else { Err(changed()) }
}

fn changed() -> io::Error {
    io::Error::other("it changed during the import")
}

#[cfg(test)]
mod tests {
    use super::super::survey::Survey;
    use super::*;

    fn upload_after(change: impl FnOnce(&std::path::Path)) -> Result<Vec<u8>, String> {
        let folder = tempfile::tempdir().unwrap();
        let file = folder.path().join("report");
        std::fs::write(&file, "first draft").unwrap();
        let (survey, progress) = (Survey::of(folder.path()).unwrap(), ProgressBar::hidden());
        change(&file);
        let (mut upload, mut bytes) = (Upload::new(&survey.items, &progress), Vec::new());
        upload.read_to_end(&mut bytes).map(|_| bytes).map_err(|_| upload.failure.unwrap().message)
    }

    #[test]
    fn a_file_that_changes_is_not_sent_half_old_and_half_new() {
        assert!(upload_after(|_| ()).unwrap().ends_with(b"first draft\0\0\0\0"));
        for text in ["short", "first draft, and more"] {
            let failure = upload_after(|file| std::fs::write(file, text).unwrap()).unwrap_err();
            assert!(failure.ends_with("/report: it changed during the import"), "{failure}");
        }
    }
}
