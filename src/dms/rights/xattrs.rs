//! Where rights meet extended attributes: `user.dms.acl`, and the metadata keys that an activity guards.

use super::Manner;
use super::plan::{Edit, Plan};
use super::target::CHANGE;
use crate::acl::{Acl, AclText, Entry, Source};
use crate::dms::access::{Object, scope};
use crate::dms::transaction::Tx;
use crate::dms::{Error, ErrorKind, Result};

impl Tx<'_> {
    /// The ACL that stands on the object itself, an entry a line.
    pub fn acl_text(&self, object: &Object) -> Result<String> {
        // At the start of a link with an own ACL, that one stands in for the origin's.
        let link = object.route.anchor().filter(|_| object.rights.lent).map(|link| self.node(link)).transpose()?;
        let node = link.as_ref().filter(|link| link.origin() == Some(object.node.id)).unwrap_or(&object.node);
        let entries = self.entries_in_force(&node.acl)?.into_iter().map(|(text, _)| text).collect();
        Ok(AclText { entries, inherits: (!node.acl.inherits).then_some(false) }.to_string())
    }

    /// Replaces the ACL that stands on the object. There is no `--force` here.
    pub fn set_acl_text(&self, object: &Object, text: &[u8]) -> Result<()> {
        let permit = self.require_control(object, CHANGE)?;
        let invalid = |cause: String| Error::new(ErrorKind::Invalid, cause);
        let text: AclText =
            str::from_utf8(text).map_err(|error| invalid(error.to_string()))?.parse().map_err(invalid)?;
        // To a file tool "not found" would mean the file.
        let as_invalid = |error: Error| if error.kind == ErrorKind::NotFound { invalid(error.message) } else { error };
        let keep_source = |entry: Entry| {
            let automatic = Entry { source: Source::Creation, ..entry };
            if object.node.acl.entries.contains(&automatic) { automatic } else { entry }
        };
        let entries = self.entries_from(&text.entries).map_err(as_invalid)?.into_iter().map(keep_source).collect();
        let acl = Acl { entries, inherits: text.inherits.unwrap_or(true), limits: object.node.acl.limits.clone() };
        self.carry_out(Plan::of(Edit { object: object.clone(), permit, acl }), Manner::default()).map(drop)
    }

    /// Requires the activity that guards a metadata key (`user.status`) on this kind of object, if one does.
    #[track_caller]
    pub fn require_guard(&self, object: &Object, key: &[u8]) -> Result<()> {
        for definition in self.activities.definitions() {
            let applies = definition.scope.is_none_or(|kind| kind == scope(&object.node));
            if let Some(guarded) = definition.guards.as_ref().filter(|guarded| applies && guarded.as_bytes() == key) {
                let _ = self.require(object, definition.activity, &format!("change {guarded} of"))?;
            }
        }
        Ok(())
    }
}
