//! Bytes that could not be stored or committed. They wait in the store's folder, and so outlive the daemon.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use super::late::{is_too_late, keep_behind, store_file};
use super::table::Drafts;
use crate::catalog::{Inode, NodeId};
use crate::content::{Access, BlobId, DraftFile};
use crate::error::Result;
use crate::files::state::Dms;
use crate::files::versioning::{finishing, replace_content};
use crate::policy::{Caller, Object};
use crate::store::{Deed, first_version};

/// Holds a folder `ID-SERIAL` for each draft, and in it a file `UID-BLOB`: who wrote it, and over which blob.
pub const UNSENT_FOLDER: &str = "unsent";

pub fn keep_unsent(
    dms: &Dms,
    node: NodeId,
    inode: Inode,
    (writer, base): (&Caller, BlobId),
    draft: &DraftFile,
) -> Result<()> {
    let folder = unsent_folder(dms, node, inode);
    DirBuilder::new().recursive(true).mode(0o700).create(&folder)?;
    let blob = dms.content.blob_from(&draft.open(Access::Read)?)?;
    let path = folder.join(format!("{}-{}", writer.uid, base.0));
    dms.content.move_out(blob, &path).inspect_err(|_| dms.content.discard(blob))?;
    Ok(folder.ancestors().take(3).try_for_each(|path| File::open(path)?.sync_all())?)
}

pub fn drop_unsent(dms: &Dms, node: NodeId, inode: Inode) {
    match fs::remove_dir_all(unsent_folder(dms, node, inode)) {
        Err(error) if error.kind() != ErrorKind::NotFound => log::warn!("cannot tidy {UNSENT_FOLDER}: {error}"),
        _ => {}
    }
}

/// Makes versions of what an earlier daemon had to leave.
pub fn send_unsent(dms: &Dms, drafts: &Drafts) -> Result<()> {
    let folders = match fs::read_dir(dms.path.join(UNSENT_FOLDER)) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(()),
        folders => folders?.collect::<io::Result<Vec<_>>>()?,
    };
    for folder in folders {
        let Some((node, inode)) = numbers(&folder.path()).map(|(node, inode)| (NodeId(node), Inode(inode))) else {
            continue;
        };
        // One whose document has been purged meanwhile stays where it is.
        if drafts.get(inode).is_none() && dms.read(&dms.itself(), |tx| Ok(tx.find_node(node)?.is_some()))? {
            fs::read_dir(folder.path())?.try_for_each(|file| send_kept(dms, node, &file?.path()))?;
            drop_unsent(dms, node, inode);
        }
    }
    Ok(())
}

fn send_kept(dms: &Dms, id: NodeId, path: &Path) -> Result<()> {
    let Some((uid, base)) = numbers(path) else {
        return Err(io::Error::other(format!("{} is not named UID-BLOB", path.display())).into());
    };
    let (blob, size) = store_file(dms, &File::open(path)?)?;
    dms.write(&Caller::the_store(dms.owner, uid), |tx| {
        let (version, node) = (first_version(tx, tx.delete_on_rollback(blob), size), tx.node(id)?);
        let file = finishing(tx, node.clone())?;
        if is_too_late(tx, &node, BlobId(base))? && !node.is_side_file() {
            keep_behind(tx, &file, version)?;
        } else {
            replace_content(tx, &file, version, tx.new_inode()?)?;
        }
        tx.record(Deed::SavedLate, &Object::direct(node))
    })
}

fn unsent_folder(dms: &Dms, node: NodeId, inode: Inode) -> PathBuf {
    dms.path.join(UNSENT_FOLDER).join(format!("{}-{}", node.0, inode.0))
}

/// The two numbers in a name of the form `A-B`.
fn numbers<A: std::str::FromStr>(path: &Path) -> Option<(A, i64)> {
    let (first, second) = path.file_name()?.to_str()?.split_once('-')?;
    first.parse().ok().zip(second.parse().ok())
}
