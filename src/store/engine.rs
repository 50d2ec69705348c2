//! The care of the catalog's files and connections. None of it changes what the catalog says.

use crate::catalog::{Catalog, Frozen, Paused, Server};
use crate::error::Result;

#[derive(Clone, Copy)]
pub struct Engine<'a>(&'a Catalog);

impl<'a> Engine<'a> {
    pub(super) fn of(catalog: &'a Catalog) -> Self {
        Self(catalog)
    }

    /// Makes all that has been committed survive a power cut.
    pub fn sync(self) -> Result<()> {
        Ok(self.0.sync()?)
    }

    pub fn tend(self) -> Result<()> {
        Ok(self.0.tend()?)
    }

    /// Leaves nothing for the next start to replay. On a full disk the journal is synced instead.
    pub fn come_to_rest(self) -> Result<()> {
        match self.0.checkpoint() {
            Err(error) if error.is_full_disk() => self.sync(),
            outcome => Ok(outcome.inspect_err(|_| drop(self.0.sync()))?),
        }
    }

    pub fn commits(self) -> i64 {
        self.0.commits()
    }

    /// Lets queries see every record that this host has added to the audit log.
    pub fn publish_records(self) -> Result<()> {
        Ok(self.0.publish_records()?)
    }

    pub fn await_lease(self) -> Result<()> {
        Ok(self.0.await_lease()?)
    }

    /// Comes before [`Self::freeze`] and its transaction, so that nobody waits for a checkpoint that is under way.
    pub fn pause_checkpoints(self) -> Option<Paused<'a>> {
        self.0.pause_checkpoints()
    }

    /// Holds a local catalog's files still. It must be called within a write transaction.
    pub fn freeze(self) -> Result<Frozen<'a>> {
        Ok(self.0.freeze()?)
    }

    pub fn server(self) -> Option<&'a Server> {
        self.0.server()
    }

    /// Takes in what other hosts have changed.
    pub fn refresh(self) -> Result<()> {
        Ok(self.0.refresh()?)
    }

    pub fn refresh_if_idle(self) -> Result<()> {
        Ok(self.0.refresh_if_idle()?)
    }
}
