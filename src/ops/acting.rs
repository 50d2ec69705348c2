//! `--as`: acting with a user's rights.

use crate::error::Result;
use crate::files::Dms;
use crate::policy::{ActAsUser, Caller, WholeStore, user_named};

/// Lets a store administrator act with a user's rights and no others.
pub fn impersonate(dms: &Dms, caller: &Caller, user: &str) -> Result<Caller> {
    dms.read(caller, |tx| tx.authorize(ActAsUser, &WholeStore)?.acting_as(caller, &user_named(tx, user)?))
}
