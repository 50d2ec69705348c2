//! Content that no node refers to yet. It is made at the disk's or the client's pace, so outside any transaction.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::sync::Arc;

use super::memory::meter::Allowance;
use super::space::room::{allowance_under, require_room, take_room, with_room};
use super::state::{Dms, ReadTx, WriteTx};
use crate::catalog::{Node, NodeId, Version};
use crate::content::BlobId;
use crate::error::{Error, ErrorKind, Result};
use crate::policy::Caller;
use crate::store::{all_versions, first_version};

const CHUNK: u64 = 256 * 1024;

/// Removes its blobs when dropped, unless a transaction has taken them over.
pub struct Staging<'a> {
    dms: &'a Dms,
    blobs: VecDeque<Staged>,
    /// The last is that of the content to come.
    allowances: Vec<Option<Allowance>>,
}

struct Staged {
    blob: BlobId,
    size: u64,
    checksum: Option<[u8; 32]>,
}

impl<'a> Staging<'a> {
    /// For content that is to go into the folder or document that `find_holder` gives, and so counts against its quotas.
    pub fn new(
        dms: &'a Dms,
        caller: &Caller,
        find_holder: impl FnMut(&ReadTx<'_>) -> Result<Arc<Node>>,
    ) -> Result<Self> {
        let mut staging = Self::without_place(dms);
        staging.count_for(caller, find_holder).map(|()| staging)
    }

    /// For content that is to go to several places. [`Self::count_for`] must name each.
    pub fn without_place(dms: &'a Dms) -> Self {
        Self { dms, blobs: VecDeque::new(), allowances: Vec::new() }
    }

    pub fn count_for(
        &mut self,
        caller: &Caller,
        mut find_holder: impl FnMut(&ReadTx<'_>) -> Result<Arc<Node>>,
    ) -> Result<()> {
        let mut ask = |tx: &ReadTx<'_>| Ok(allowance_under(tx, require_room(tx, &find_holder(tx)?)?, None));
        self.allowances.push(with_room(self.dms, || self.dms.read(caller, &mut ask))?);
        Ok(())
    }

    fn take_room(&self, bytes: u64) -> Result<()> {
        take_room(self.dms, self.allowances.last().and_then(Option::as_ref), bytes)
    }

    /// Stores all that `upload` holds, and returns its size.
    pub fn receive(&mut self, mut upload: impl Read) -> Result<u64> {
        let (blob, mut file) = self.dms.content.new_blob()?;
        let (mut hasher, mut chunk) = (blake3::Hasher::new(), Vec::with_capacity(CHUNK as usize));
        let mut store = || -> Result<()> {
            while upload.by_ref().take(CHUNK).read_to_end(&mut chunk).map_err(broken_off)? > 0 {
                self.take_room(chunk.len() as u64)?;
                hasher.update(&chunk);
                file.write_all(&chunk)?;
                chunk.clear();
            }
            Ok(())
        };
        store().inspect_err(|_| self.dms.content.discard(blob))?;
        self.blobs.push_back(Staged { blob, size: hasher.count(), checksum: Some(hasher.finalize().into()) });
        Ok(hasher.count())
    }

    /// Copies a version of a file, and returns its size.
    pub fn copy(&mut self, file: NodeId, version: &Version) -> Result<u64> {
        let (content, source) = (&self.dms.content, version.blob);
        self.take_room(version.size)?;
        let blob = content.copy(source).map_err(|error| explain_unreadable(self.dms, file, source, error))?;
        let size = content.observe(blob).inspect_err(|_| content.discard(blob))?.size;
        self.blobs.push_back(Staged { blob, size, checksum: None });
        // The row of a file that is being written is behind.
        self.take_room(size.saturating_sub(version.size)).map(|()| size)
    }

    /// The content must be on the disk before the commit that refers to it is.
    pub fn sync(&self) -> Result<()> {
        Ok(self.dms.content.sync_each(&Vec::from_iter(self.blobs.iter().map(|staged| staged.blob)))?)
    }

    /// Gives the oldest blob to a transaction, as a first version.
    pub fn hand_over(&mut self, tx: &WriteTx<'_>) -> Result<Version> {
        let Staged { blob, size, checksum } = self.blobs.pop_front().ok_or_else(Error::stale)?;
        let version = first_version(tx, tx.delete_on_rollback(blob), size);
        Ok(Version { checksum: checksum.or(version.checksum), ..version })
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        self.blobs.drain(..).for_each(|staged| self.dms.content.discard(staged.blob));
    }
}

pub fn broken_off(error: io::Error) -> Error {
    Error::new(ErrorKind::Io, format!("the upload broke off: {error}"))
}

/// A blob that is gone is no damage if it was purged or pruned since the transaction that found it.
pub fn explain_unreadable(dms: &Dms, file: NodeId, blob: BlobId, error: io::Error) -> Error {
    let is_referred_to = dms.read(&dms.itself(), |tx| {
        let versions = tx.find_node(file)?.map(|node| all_versions(tx, &node)).transpose()?;
        Ok(versions.is_some_and(|versions| versions.iter().any(|version| version.blob == blob)))
    });
    if is_referred_to == Ok(false) {
        return Error::new(ErrorKind::Busy, "a document changed while it was being read").hint("try again");
    }
    error.into()
}
