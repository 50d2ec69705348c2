//! Sending a store, and the course of a backup.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::piece::Part;
use super::shared::back_up_shared;
use super::stream::{busy, send, send_catalog};
use crate::error::Result;
use crate::files::Dms;
use crate::policy::{BackUpStore, Caller, StorePath, WholeStore, true_path};
use crate::store::Deed;
use crate::upkeep::sealing::seal_all;

#[derive(Serialize, Deserialize)]
pub struct BackUp {}

#[derive(Debug, Serialize, Deserialize)]
pub struct BackedUp {
    /// The documents that were open for writing at the moment. The copy has them as they were when their turn came.
    pub being_written: Vec<StorePath>,
}

pub fn back_up(dms: &Dms, caller: &Caller, _request: BackUp, out: &mut dyn Write) -> Result<BackedUp> {
    dms.read(caller, |tx| {
        tx.require(BackUpStore, &WholeStore)?;
        tx.record_general(Deed::BeganBackup)
    })?;
    let sent = send_store(dms, caller, out);
    let recorded = dms.read(caller, |tx| tx.record_general(Deed::EndedBackup { is_whole: sent.is_ok() }));
    recorded.unwrap_or_else(|error| log::warn!("cannot record the end of a backup: {error}"));
    sent
}

fn send_store(dms: &Dms, caller: &Caller, out: &mut dyn Write) -> Result<BackedUp> {
    if let Some(server) = dms.engine().server() {
        return back_up_shared(dms, server, out).map(|()| BackedUp { being_written: Vec::new() });
    }
    // With checksums the copy can be verified. A store in trouble needs its backup all the more.
    seal_all(dms).unwrap_or_else(|error| log::warn!("cannot seal all versions before a backup: {error}"));
    let paused = dms.engine().pause_checkpoints();
    let (catalog, content, being_written) = dms.write(caller, |tx| {
        tx.require(BackUpStore, &WholeStore)?;
        let content = dms.content.snapshot().ok_or_else(busy)?;
        let open = tx.nodes_being_written()?.into_iter().filter(|node| !node.is_side_file());
        Ok((dms.engine().freeze()?, content, open.filter_map(|node| true_path(tx, &node).ok()).collect()))
    })?;

    send_catalog(&catalog, out)?;
    drop((catalog, paused));
    for blob in content.blobs()? {
        let sent = send(Part::Blob(blob), out, |position, chunk| content.read(blob, position, chunk));
        // Its removal may have been under way at the moment. Should a version need it, the copy's check says so.
        if sent.is_err() && dms.content.size_if_present(blob)?.is_some() {
            sent?;
        }
    }
    Ok(BackedUp { being_written })
}
