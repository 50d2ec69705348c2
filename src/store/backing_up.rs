//! What a backup needs of the catalog.

use super::read_tx::ReadTx;
use super::state::{Memory, Store};
use super::write_tx::WriteTx;
use crate::catalog::{self, Moment, STORE_ID};
use crate::error::Result;
use crate::policy::{BackUpStore, Permit};

pub fn has_store_id(tx: &ReadTx<'_, impl Memory>) -> Result<bool> {
    Ok(catalog::setting(tx, STORE_ID)?.is_some())
}

/// Gives the store the random id by which its backups are told from another's, unless it has one.
pub fn give_store_id<M: Memory>(store: &Store<M>, tx: &WriteTx<'_, M>, _: Permit<BackUpStore>) -> Result<()> {
    if !has_store_id(tx)? {
        catalog::put_setting(&tx.catalog, STORE_ID, &format!("{:016x}", store.catalog.host()))?;
    }
    Ok(())
}

/// The rows as they are now. It may be called within a short read.
pub fn take_moment(store: &Store<impl Memory>) -> Result<Moment<'_>> {
    Ok(Moment::of(&store.catalog)?)
}
