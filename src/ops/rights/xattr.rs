//! Setting an ACL as the extended attribute `user.dms.acl`.

use super::plan::{Edit, Manner, Plan, carry_out};
use crate::acl::{Acl, AclText, Entry, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, WriteTx, locate_across_saves};
use crate::policy::{Caller, ChangeAcl, Location, Object, entries_from, refuse};

fn set_acl_text(tx: &WriteTx<'_>, object: &Object, text: &[u8]) -> Result<()> {
    let permit = tx.authorize(ChangeAcl, object)?;
    let invalid = |cause: String| Error::new(ErrorKind::Invalid, cause);
    let text: AclText = str::from_utf8(text).map_err(|error| invalid(error.to_string()))?.parse().map_err(invalid)?;
    // To a file tool "not found" would mean the file.
    let as_invalid = |error: Error| if error.kind == ErrorKind::NotFound { invalid(error.message) } else { error };
    let keep_source = |entry: Entry| {
        let automatic = Entry { source: Source::Creation, ..entry };
        if object.node.acl.entries.contains(&automatic) { automatic } else { entry }
    };
    let entries = entries_from(tx, &text.entries).map_err(as_invalid)?.into_iter().map(keep_source).collect();
    let acl = Acl { entries, inherits: text.inherits.unwrap_or(true), limits: object.node.acl.limits.clone() };
    carry_out(tx, Plan::of(Edit::new(permit, acl)), Manner::default()).map(drop)
}

pub const ACL_KEY: &[u8] = b"user.dms.acl";

/// Replaces the ACL that stands on the object. There is no `--force` here.
pub fn set_acl_attribute(dms: &Dms, caller: &Caller, location: Location, text: &[u8]) -> Result<()> {
    dms.write(caller, |tx| match locate_across_saves(tx, location)? {
        found if found.is_node() => set_acl_text(tx, &found.object, text),
        found => Err(refuse(tx, &found.object, "change this view of", "it is read-only")),
    })
}
