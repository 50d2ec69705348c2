//! A shared store's backup is a local store: its tables are copied into SQLite, and its blobs are fetched.

use std::fs::{self, DirBuilder};
use std::io::Write;
use std::os::unix::fs::DirBuilderExt;

use super::piece::Part;
use super::stream::{busy, send, send_catalog};
use crate::catalog::{self, Catalog, Inventory, NodeId, Server};
use crate::content::{Access, read_data};
use crate::error::Result;
use crate::files::Dms;

const WORK_FOLDER: &str = "backup-under-way";

pub fn back_up_shared(dms: &Dms, server: &Server, out: &mut dyn Write) -> Result<()> {
    let _only_one = dms.content.snapshot().ok_or_else(busy)?;
    dms.engine().publish_records()?;
    // While this is set, no host deletes a blob.
    server.lease.set_backing_up(true)?;
    let folder = dms.path.join(WORK_FOLDER);
    let _ = fs::remove_dir_all(&folder);
    let mut attempt = || {
        DirBuilder::new().mode(0o700).create(&folder)?;
        Catalog::create(&folder)?;
        let copy = Catalog::open(&folder)?;
        dms.snapshot(&dms.itself(), |tx| Ok(catalog::copy_into(tx, &copy)?))?;
        send_catalog(&copy.freeze()?, out)?;
        for (_, version) in catalog::inventory(&copy.read(), Inventory::All, (NodeId::NOWHERE, 0), u32::MAX)? {
            match dms.content.open_blob(version.blob, Access::Read) {
                // The copy's check will name it.
                Err(error) if error.kind() == std::io::ErrorKind::InvalidData => {}
                file => {
                    let file = file?;
                    send(Part::Blob(version.blob), out, |position, chunk| read_data(&file, position, chunk))?;
                }
            }
        }
        Ok(())
    };
    let outcome: Result<()> = attempt();
    let _ = fs::remove_dir_all(&folder);
    outcome.and(server.lease.set_backing_up(false).map_err(Into::into))
}
