//! The metadata keys that an activity guards.

use super::object::{Object, scope};
use super::refusal::{overrides, refuse};
use super::view::View;
use crate::error::Result;

/// Requires the activity that guards a metadata key (`user.status`) on this kind of object, if one does.
pub fn require_guard(view: &View<'_>, object: &Object, key: &[u8]) -> Result<()> {
    for definition in view.activities.definitions() {
        let applies = definition.scope.is_none_or(|kind| kind == scope(&object.node));
        if let Some(guarded) = definition.guards.as_ref().filter(|guarded| applies && guarded.as_bytes() == key)
            && !object.rights.held.contains(definition.activity)
            && !overrides(view)
        {
            let reason = format!("that needs {} on it", definition.name);
            return Err(refuse(view, object, &format!("change {guarded} of"), &reason));
        }
    }
    Ok(())
}
