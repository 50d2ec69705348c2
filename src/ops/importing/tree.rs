//! Importing a whole tree.

use std::io::Read;

use serde::{Deserialize, Serialize};

use super::item::{Item, MODE_BITS, Shape, malformed};
use crate::acl::Acl;
use crate::catalog::{Body, Name, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, Files, ReadTx, Staging, WriteTx, require_new};
use crate::policy::{Addition, Caller, Object, StorePath, limits};
use crate::store::{Deed, NewObject, TreeSource, add_tree};

/// An import waits in memory, so one by anyone but a store administrator is bounded.
const MAX_OBJECTS: usize = 100_000;
const MAX_DESCRIPTION_BYTES: u64 = 64 << 20;
/// The longest that the kernel can read back.
const MAX_SYMLINK_BYTES: usize = 4095;

#[derive(Serialize, Deserialize)]
pub struct Import {
    /// What the top of the tree becomes.
    pub path: StorePath,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Imported {
    pub folders: u64,
    pub documents: u64,
    pub links: u64,
    pub bytes: u64,
}

/// Makes a tree from an upload of [`Item`]s. The caller is the creator of all of it.
pub fn import(dms: &Dms, caller: &Caller, request: Import, upload: &mut dyn Read) -> Result<Imported> {
    // Asked twice: now, so that a refusal comes before the upload, and with the change, where it counts.
    let staging = Staging::new(dms, caller, |tx| Ok(require_new(tx, &request.path)?.1.node))?;
    let mut tree = Upload { path: &request.path, items: Vec::new(), staging, totals: Imported::default() };
    tree.receive(caller, upload)?;
    tree.staging.sync()?;
    add_tree(dms, caller, "adding", &mut tree).map(|_| tree.totals)
}

fn is_metadata_key(key: &[u8]) -> bool {
    let is_own = |rest: &[u8]| !rest.is_empty() && !rest.starts_with(b"dms.") && !rest.contains(&0);
    key.len() <= limits::NAME_BYTES && key.strip_prefix(b"user.").is_some_and(is_own)
}

fn checked_name(name: &[u8]) -> Result<Name> {
    let has_bad_byte = name.iter().any(|byte| matches!(byte, b'/' | 0));
    if matches!(name, b"." | b"..") || has_bad_byte || name.len() > limits::NAME_BYTES {
        return Err(Error::new(ErrorKind::Invalid, format!("{:?} cannot be a name", Name::from(name))));
    }
    Ok(name.into())
}

/// An upload that has been received and found to be a tree.
struct Upload<'r> {
    path: &'r StorePath,
    /// Each with the position of its folder.
    items: Vec<(Item, Option<usize>)>,
    staging: Staging<'r>,
    totals: Imported,
}

impl Upload<'_> {
    fn receive(&mut self, caller: &Caller, upload: &mut dyn Read) -> Result<()> {
        // The folders on the way to the current item, each with its position and that of the last item seen in it.
        let (mut open, mut described) = (Vec::<(usize, Option<usize>)>::new(), 0);
        while let Some((item, length)) = Item::read(upload)? {
            described += length;
            if !caller.is_administrator() && (self.items.len() == MAX_OBJECTS || described > MAX_DESCRIPTION_BYTES) {
                let most =
                    format!("{MAX_OBJECTS} objects and {} MiB of names and metadata", MAX_DESCRIPTION_BYTES >> 20);
                return Err(Error::new(ErrorKind::Limit, format!("one import takes at most {most}"))
                    .hint("import the tree's folders one by one, or ask a store administrator"));
            }
            open.truncate(item.depth);
            let (position, depth) = (self.items.len(), open.len());
            // Names must ascend, which shows without a look-up that none comes twice.
            let follows = |last: Option<usize>| last.map_or(&[][..], |last| &self.items[last].0.name) < &item.name[..];
            let parent = match open.last_mut() {
                None if position == 0 && item.depth == 0 => None,
                Some((folder, last)) if depth == item.depth && follows(*last) => {
                    *last = Some(position);
                    Some(checked_name(&item.name).map(|_| *folder)?)
                }
                _ => return Err(malformed("its items are out of order")),
            };
            self.take_content(&item, upload)?;
            open.extend((item.shape == Shape::Folder).then_some((position, None)));
            self.items.push((item, parent));
        }
        if self.items.is_empty() { Err(malformed("it is empty")) } else { Ok(()) }
    }

    fn take_content(&mut self, item: &Item, upload: &mut dyn Read) -> Result<()> {
        if !item.metadata.iter().all(|(key, _)| is_metadata_key(key)) {
            return Err(malformed("only user.* attributes are kept, and user.dms.* is the store's own"));
        }
        match &item.shape {
            Shape::Folder => self.totals.folders += 1,
            Shape::File { size } if self.staging.receive(upload.take(*size))? == *size => {
                self.totals.documents += 1;
                self.totals.bytes += size;
            }
            Shape::File { .. } => return Err(malformed("it was cut short")),
            Shape::Symlink { text } if text.is_empty() || text.len() > MAX_SYMLINK_BYTES || text.contains(&0) => {
                return Err(malformed("a symlink has no valid target"));
            }
            Shape::Symlink { .. } => self.totals.links += 1,
        }
        Ok(())
    }
}

impl TreeSource<Files> for Upload<'_> {
    fn count(&self) -> usize {
        self.items.len()
    }

    fn object(&mut self, tx: &WriteTx<'_>, position: usize) -> Result<NewObject> {
        let (item, parent) = self.items.get_mut(position).ok_or_else(Error::stale)?;
        Ok(NewObject {
            parent: *parent,
            name: item.name.as_slice().into(),
            role: Role::Ordinary,
            body: match &item.shape {
                Shape::Folder => Body::Folder,
                Shape::File { .. } => Body::File(self.staging.hand_over(tx)?),
                Shape::Symlink { text } => Body::Symlink(text.clone()),
            },
            mode: item.mode & MODE_BITS,
            times: Some((item.accessed, item.modified)),
            metadata: std::mem::take(&mut item.metadata),
            acl: Acl::default(),
        })
    }

    fn addition(&self, tx: &ReadTx<'_>) -> Result<Addition> {
        Ok(require_new(tx, self.path)?.0)
    }

    fn record(&self, tx: &ReadTx<'_>, top: &Object) -> Result<()> {
        let Imported { folders, documents, links, bytes } = self.totals;
        tx.record(Deed::Imported { folders, documents, links, bytes }, top)
    }
}
