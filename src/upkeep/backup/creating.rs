//! A backup in a new folder.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::edits::visit_edits;
use super::piece::Part;
use super::receiving::{Destination, cannot_write, create_private_file, create_private_folder};
use super::sending::BackedUp;
use super::settling::{check_all, settle};
use crate::catalog::{Catalog, DATABASE_FILE, Doubts, Replica};
use crate::content::Content;
use crate::error::{Error, ErrorKind, Result};
use crate::store::{CONTENT_FOLDER, LOCK_FILE, close_to_others, fault_of, lock};
use crate::upkeep::check::report::CheckReport;

/// The catalog lies in this folder until all else is on the disk, so that half a backup never passes for a store.
/// The folder itself stays until the backup has been checked.
pub const UNFINISHED: &str = "backup-unfinished";

pub struct NewBackup {
    folder: PathBuf,
    made_folder: bool,
    lock: File,
    content: Option<Content>,
    is_complete: bool,
}

impl NewBackup {
    /// The folder must be empty, not exist yet, or hold what a backup that was killed has left.
    pub fn create(folder: &Path) -> Result<Self> {
        let cannot = |error| cannot_write(folder, error);
        let made_folder = !folder.exists();
        fs::create_dir_all(folder).map_err(cannot)?;
        require_free(folder)?;
        close_to_others(folder).map_err(cannot)?;
        create_private_folder(&folder.join(UNFINISHED)).map_err(cannot)?;
        let lock = lock(folder)?;
        // Another backup may have ended just now.
        require_free(folder)?;
        let mut new = Self { folder: folder.to_owned(), made_folder, lock, content: None, is_complete: false };
        remove_parts(folder).map_err(cannot)?;
        Content::create(&folder.join(CONTENT_FOLDER)).map_err(cannot)?;
        new.content = Some(Content::open(&folder.join(CONTENT_FOLDER)).map_err(cannot)?);
        Ok(new)
    }

    fn content(&self) -> io::Result<&Content> {
        self.content.as_ref().ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    fn complete(&mut self, sent: &BackedUp) -> Result<()> {
        let unfinished = self.folder.join(UNFINISHED);
        let has_edits = unfinished.join(Part::Edits.name()).exists();
        if has_edits {
            Catalog::create(&unfinished)?;
        }
        let marked = Replica::open(&unfinished).map_err(Error::from).and_then(|replica| {
            if has_edits {
                visit_edits(&unfinished, |edit| Ok(replica.apply(edit)?))?;
                fs::remove_file(unfinished.join(Part::Edits.name()))?;
            }
            let mut doubts = Doubts::default();
            doubts.nodes.extend(&sent.open);
            replica.mark_as_copied(None, doubts)?;
            Ok(replica.commit()?)
        });
        // The copy of a damaged catalog is worth keeping, and its check says what is wrong.
        marked.or_else(|error| match error.kind {
            ErrorKind::Damaged | ErrorKind::LostCommits if !has_edits => Ok(()),
            _ => Err(error),
        })?;
        for name in names_in(&unfinished)?.into_iter().filter(|name| name != DATABASE_FILE) {
            fs::rename(unfinished.join(&name), self.folder.join(&name))?;
        }
        self.content()?.sync_all()?;
        fs::rename(unfinished.join(DATABASE_FILE), self.folder.join(DATABASE_FILE))?;
        self.is_complete = true;
        Ok(File::open(&self.folder)?.sync_all()?)
    }

    /// So that the next update asks for them again.
    fn doubt_damaged_versions(&self, report: &CheckReport) -> Result<()> {
        let damaged = report.findings.iter().filter_map(|finding| Some(finding.id?.0..=finding.id?.0));
        let replica = Replica::open(&self.folder)?;
        let Some(mut bookmark) = replica.bookmark()? else { return Ok(()) };
        for (node, version) in replica.versions_of(&Vec::from_iter(damaged))? {
            if !matches!(fault_of(self.content()?, &version), Ok(None)) {
                bookmark.doubts.add_version(node, &version);
            }
        }
        replica.put_bookmark(&bookmark)?;
        Ok(replica.commit()?)
    }
}

impl Destination for NewBackup {
    fn folder(&self) -> &Path {
        &self.folder
    }

    fn create_file(&mut self, part: Part) -> Result<Option<File>> {
        Ok(Some(match part {
            Part::Blob(blob) => self.content()?.create_named(blob)?,
            _ => create_private_file(&self.folder.join(UNFINISHED).join(part.name()))?,
        }))
    }

    fn finish(mut self: Box<Self>, sent: &BackedUp) -> Result<CheckReport> {
        self.complete(sent).map_err(|error| cannot_write(&self.folder, error))?;
        settle(&self.folder, &self.lock)?;
        let report = check_all(&self.folder, &self.lock)?;
        if report.damage_left() > 0 {
            let noted = self.doubt_damaged_versions(&report);
            noted.unwrap_or_else(|error| log::warn!("cannot note the damage for an update: {error}"));
        }
        fs::remove_dir(self.folder.join(UNFINISHED))?;
        Ok(report)
    }
}

impl Drop for NewBackup {
    fn drop(&mut self) {
        // What cannot be removed stays, and is no store.
        if !self.is_complete && remove_parts(&self.folder).is_ok() {
            let _ = fs::remove_file(self.folder.join(LOCK_FILE));
            let _ = fs::remove_dir(self.folder.join(UNFINISHED));
            self.made_folder.then(|| fs::remove_dir(&self.folder));
        }
    }
}

fn is_part(name: &str) -> bool {
    [CONTENT_FOLDER, "reserve"].contains(&name) || (name.starts_with("catalog.") && name != DATABASE_FILE)
}

fn require_free(folder: &Path) -> Result<()> {
    let names = names_in(folder).map_err(|error| cannot_write(folder, error))?;
    let is_left_over = |name: &String| is_part(name) || name == UNFINISHED || name == LOCK_FILE;
    if names.is_empty() || (names.iter().any(|name| name == UNFINISHED) && names.iter().all(is_left_over)) {
        return Ok(());
    }
    let error = Error::new(ErrorKind::Exists, format!("{} is not empty", folder.display()));
    Err(error.hint(match names.iter().any(|name| name == DATABASE_FILE) {
        true => "name a new or empty folder, or bring an earlier backup up to date with --update",
        false => "name a new or empty folder",
    }))
}

/// Leaves the lock, and the empty folder that marks the rest as rubbish.
fn remove_parts(folder: &Path) -> io::Result<()> {
    let unfinished = folder.join(UNFINISHED);
    names_in(&unfinished)?.into_iter().try_for_each(|name| fs::remove_file(unfinished.join(name)))?;
    names_in(folder)?.into_iter().filter(|name| is_part(name)).try_for_each(|name| match name.as_str() {
        CONTENT_FOLDER => fs::remove_dir_all(folder.join(name)),
        _ => fs::remove_file(folder.join(name)),
    })
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
}
