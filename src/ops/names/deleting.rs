//! `unlink` and `rmdir`.

use crate::catalog::Name;
use crate::error::Result;
use crate::files::{Dms, delete_name};
use crate::policy::{Caller, Location};

/// Deletes what stands at a name. The kernel has seen to it that each of the two calls meets its kind.
pub fn delete(dms: &Dms, caller: &Caller, folder: Location, name: &Name) -> Result<()> {
    dms.write(caller, |tx| delete_name(tx, folder, name))
}
