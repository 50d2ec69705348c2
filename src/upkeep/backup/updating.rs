//! Bringing an earlier backup up to date, so that it is whole at every moment.
//!
//! 1. The edits and the blobs are received into a folder of their own.
//! 2. Where a blob was written in place, the old bytes get a new name, in a commit that changes nothing else.
//! 3. The new blobs are verified and moved in, and one commit applies the edits.
//! 4. The blobs that no version has any more are removed.

use std::fs::{self, File};
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use rustc_hash::{FxHashMap, FxHashSet};

use super::creating::UNFINISHED;
use super::edits::visit_edits;
use super::piece::Part;
use super::receiving::{Destination, cannot_write, create_private_file, create_private_folder};
use super::sending::BackedUp;
use super::settling::{check_all, settle};
use crate::catalog::{Bookmark, DATABASE_FILE, Doubts, Edit, NeededBlob, NodeId, Replica, Version};
use crate::content::{Access, BlobId, Content};
use crate::error::{Error, ErrorKind, Result};
use crate::store::{CONTENT_FOLDER, close_to_others, expect_store, fault_of, lock};
use crate::upkeep::check::report::CheckReport;

const INCOMING: &str = "update-under-way";
/// While this file is in that folder, the backup's content may have blobs of no version.
const HAS_STRAYS: &str = "has-strays";

pub struct Update {
    // The catalog is closed before the lock is given up.
    replica: Option<Replica>,
    folder: PathBuf,
    content: Content,
    incoming: Content,
    bookmark: Bookmark,
    checks_all: bool,
    plan: Option<Plan>,
    lock: File,
}

/// What the edits are going to do to versions.
#[derive(Default)]
struct Plan {
    nodes: Vec<RangeInclusive<i64>>,
    /// Those that the nodes have so far.
    old: FxHashMap<BlobId, (NodeId, Version)>,
    needed: FxHashMap<BlobId, NeededBlob>,
}

impl Update {
    /// `None` if the folder holds no store. With `checks_all`, whatever is damaged in it is asked for too.
    pub fn begin(folder: &Path, checks_all: bool) -> Result<Option<Self>> {
        if !folder.join(DATABASE_FILE).try_exists().map_err(|error| cannot_write(folder, error))? {
            return Ok(None);
        }
        Self::open(folder, checks_all).map(Some).map_err(|error| {
            let error = Error { message: format!("cannot update {}: {}", folder.display(), error.message), ..error };
            match error.kind {
                ErrorKind::Busy => error.hint("unmount it, or wait for the backup that is running"),
                ErrorKind::Exists | ErrorKind::Damaged | ErrorKind::LostCommits => {
                    error.hint("it is left as it was; name a new or empty folder")
                }
                _ => error,
            }
        })
    }

    pub fn bookmark(&self) -> Bookmark {
        self.bookmark.clone()
    }

    fn open(folder: &Path, checks_all: bool) -> Result<Self> {
        let refusal = |message| Error::new(ErrorKind::Exists, message);
        expect_store(folder)?;
        let lock = lock(folder)?;
        if !Replica::has_bookmark(folder)? {
            return Err(refusal("it is a store, but no backup that this dmsfs has made"));
        }
        let (replica, content) = (Replica::open(folder)?, Content::open(&folder.join(CONTENT_FOLDER))?);
        let mut bookmark = replica
            .bookmark()?
            .ok_or_else(|| refusal("it has been changed since it was made, and an update would destroy that work"))?;
        let checks_all = checks_all || folder.join(UNFINISHED).try_exists()?;
        if checks_all {
            if !replica.is_sound()? {
                return Err(Error::damaged(format!("its {DATABASE_FILE} is damaged")));
            }
            for (node, version) in replica.all_versions()? {
                if !is_sound(&content, &version) {
                    bookmark.doubts.add_version(node, &version);
                }
            }
        }
        close_to_others(folder)?;
        tidy(folder, &replica, &content)?;
        let path = folder.join(INCOMING).join(CONTENT_FOLDER);
        create_private_folder(&path)?;
        let (folder, incoming) = (folder.to_owned(), Content::open(&path)?);
        Ok(Self { replica: Some(replica), folder, content, incoming, bookmark, checks_all, plan: None, lock })
    }

    fn replica(&self) -> io::Result<&Replica> {
        self.replica.as_ref().ok_or_else(|| io::Error::other("the update has ended"))
    }

    /// The edits come before the blobs.
    fn take_plan(&mut self) -> Result<Plan> {
        if let Some(plan) = self.plan.take() {
            return Ok(plan);
        }
        let mut plan = Plan::default();
        visit_edits(&self.folder.join(INCOMING), |edit| {
            plan.nodes.extend(edit.replaced_nodes().cloned());
            if let Edit::Blob(needed) = edit {
                plan.needed.insert(needed.blob, needed);
            }
            Ok(())
        })?;
        let old = self.replica()?.versions_of(&plan.nodes)?;
        Ok(Plan { old: old.into_iter().map(|(node, version)| (version.blob, (node, version))).collect(), ..plan })
    }

    /// Returns what was verified, and whether any of it is damaged.
    fn apply(&mut self, sent: &BackedUp) -> Result<(CheckReport, bool)> {
        let (plan, incoming) = (self.take_plan()?, self.folder.join(INCOMING));
        self.link_twins(&plan)?;
        let arrived = FxHashSet::from_iter(self.incoming.blobs()?);
        create_private_file(&incoming.join(HAS_STRAYS))?;
        self.incoming.sync_all()?;
        let mut obsolete = self.set_aside(&plan, &arrived)?;
        obsolete.extend(plan.old.keys());

        let (replica, mut doubts, mut report) = (self.replica()?, Doubts::default(), CheckReport::default());
        visit_edits(&incoming, |edit| Ok(replica.apply(edit)?))?;
        let (mut changed, mut is_damaged) = (FxHashSet::default(), false);
        for (node, version) in replica.versions_of(&plan.nodes)? {
            obsolete.remove(&version.blob);
            let is_whole = if plan.needed.contains_key(&version.blob) {
                changed.insert(node);
                report.versions += 1;
                report.unsealed += u64::from(version.checksum.is_none());
                report.bytes += version.checksum.map_or(0, |_| version.size);
                is_sound(if arrived.contains(&version.blob) { &self.incoming } else { &self.content }, &version)
            } else {
                self.content.size_if_present(version.blob)?.is_some()
            };
            if !is_whole {
                doubts.add_version(node, &version);
                is_damaged = true;
            }
        }
        report.objects = changed.len() as u64;
        doubts.nodes.extend(&sent.open);
        replica.mark_as_copied(Some(&self.bookmark), doubts)?;
        for blob in arrived {
            fs::rename(blob_path(&incoming, blob)?, blob_path(&self.folder, blob)?)?;
        }
        self.content.sync_all()?;
        replica.commit()?;

        obsolete.into_iter().for_each(|blob| self.content.discard(blob));
        self.content.sync_all()?;
        fs::remove_dir_all(incoming)?;
        Ok((report, is_damaged))
    }

    fn link_twins(&self, plan: &Plan) -> Result<()> {
        for (blob, twin) in plan.needed.values().filter_map(|needed| Some((needed.blob, needed.twin?))) {
            // A missing one shows as damage, and so is sent by the next update.
            if self.content.size_if_present(twin)?.is_some() {
                let target = blob_path(&self.folder.join(INCOMING), blob)?;
                if fs::hard_link(blob_path(&self.folder, twin)?, target).is_err() {
                    let copy = self.incoming.blob_from(&self.content.open_blob(twin, Access::Read)?)?;
                    self.incoming.move_out(copy, &blob_path(&self.folder.join(INCOMING), blob)?)?;
                }
            }
        }
        Ok(())
    }

    /// Frees the names that new bytes are coming under, and returns the names that the old ones have now.
    fn set_aside(&self, plan: &Plan, arrived: &FxHashSet<BlobId>) -> Result<FxHashSet<BlobId>> {
        let (replica, mut bookmark, mut names) = (self.replica()?, self.bookmark(), FxHashSet::default());
        for (node, version) in arrived.iter().filter_map(|blob| plan.old.get(blob)) {
            // Should the update go no further, the store's feed no longer tells what is under the old name.
            bookmark.doubts.add_version(*node, version);
            let name = match self.content.size_if_present(version.blob)? {
                Some(_) => self.content.share(version.blob, None)?,
                // It stays missing, and the new bytes do not pass for it.
                None => self.content.new_blob().map(|(name, _)| name).inspect(|name| self.content.discard(*name))?,
            };
            replica.rename_blob(*node, version.blob, name)?;
            names.insert(name);
        }
        if !names.is_empty() {
            self.content.sync_all()?;
            replica.put_bookmark(&bookmark)?;
            replica.commit()?;
        }
        Ok(names)
    }
}

impl Destination for Update {
    fn folder(&self) -> &Path {
        &self.folder
    }

    fn create_file(&mut self, part: Part) -> Result<Option<File>> {
        match part {
            Part::Catalog(_) => Err(Error::new(ErrorKind::Unsupported, "the daemon is too old to send an update")),
            Part::Edits => Ok(Some(create_private_file(&self.folder.join(INCOMING).join(part.name()))?)),
            Part::Blob(blob) => {
                let plan = self.take_plan()?;
                let checksum = plan.needed.get(&blob).and_then(|needed| needed.checksum);
                // When all is sent, most is there already. It needs no room, and must not give way to damaged bytes.
                let is_there = plan.old.get(&blob).is_some_and(|(_, old)| {
                    checksum.is_some() && old.checksum == checksum && is_sound(&self.content, old)
                });
                self.plan = Some(plan);
                Ok((!is_there).then(|| self.incoming.create_named(blob)).transpose()?)
            }
        }
    }

    fn finish(mut self: Box<Self>, sent: &BackedUp) -> Result<CheckReport> {
        let (report, is_damaged) = self.apply(sent).map_err(|error| cannot_write(&self.folder, error))?;
        self.replica = None;
        settle(&self.folder, &self.lock)?;
        if !(self.checks_all || is_damaged || sent.reread.is_some()) {
            return Ok(report);
        }
        let report = check_all(&self.folder, &self.lock)?;
        // It is there only if the first backup was cut off before its check.
        let _ = fs::remove_dir(self.folder.join(UNFINISHED));
        Ok(report)
    }
}

impl Drop for Update {
    fn drop(&mut self) {
        // What cannot be removed now is removed by the next update.
        if let Some(replica) = self.replica.take().filter(|replica| replica.roll_back().is_ok()) {
            let _ = tidy(&self.folder, &replica, &self.content);
        }
    }
}

/// Removes what an update that was cut off has left.
fn tidy(folder: &Path, replica: &Replica, content: &Content) -> Result<()> {
    let incoming = folder.join(INCOMING);
    if incoming.join(HAS_STRAYS).try_exists()? {
        let claimed = FxHashSet::from_iter(replica.all_versions()?.into_iter().map(|(_, version)| version.blob));
        content.blobs()?.into_iter().filter(|blob| !claimed.contains(blob)).for_each(|blob| content.discard(blob));
        content.sync_all()?;
    }
    if incoming.try_exists()? {
        fs::remove_dir_all(incoming)?;
    }
    Ok(())
}

fn is_sound(content: &Content, version: &Version) -> bool {
    matches!(fault_of(content, version), Ok(None))
}

/// Makes the folder that the blob lies in.
fn blob_path(store: &Path, blob: BlobId) -> io::Result<PathBuf> {
    let path = store.join(Part::Blob(blob).name());
    path.parent().map_or(Ok(()), create_private_folder).map(|()| path)
}
