//! The store's rows at one moment.

use super::rows::{Rows, query_sqlite};
use crate::catalog::backend::Engine;
use crate::catalog::error::Result;
use crate::catalog::handle::Catalog;
use crate::catalog::statement::Value;
use crate::catalog::{local, shared};

/// Unlike [`Catalog::snapshot`] it never falls back on a lock. So it can be taken within a short read, at the same
/// moment as a snapshot of the content.
pub struct Moment<'a>(Connection<'a>);

enum Connection<'a> {
    Local(local::Snapshot<'a>),
    Shared(shared::Snapshot<'a>),
}

impl<'a> Moment<'a> {
    pub fn of(catalog: &'a Catalog) -> Result<Self> {
        Ok(Self(match &catalog.backend.engine {
            Engine::Local(local) => Connection::Local(local.snapshot()?),
            Engine::Shared(server) => Connection::Shared(server.snapshot()?),
        }))
    }
}

impl Rows for Moment<'_> {
    fn query(&self, sql: &str, values: Vec<Value>) -> Result<Vec<Vec<Value>>> {
        match &self.0 {
            Connection::Local(snapshot) => query_sqlite(snapshot.connection()?, sql, values),
            Connection::Shared(snapshot) => snapshot.query(sql, &values),
        }
    }
}
