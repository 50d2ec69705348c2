//! Saying no: a message for the caller, and a note for the audit log.

use super::holders::actor_name;
use super::object::Object;
use super::paths::path_of;
use super::view::{Attempt, Denial, View};
use crate::acl::Activity;
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};

/// A refusal that holds for everybody, whatever their rights. `verb` completes "ann may not … /specs/pump.pdf".
pub fn refuse(view: &View<'_>, object: &Object, verb: &str, reason: &str) -> Error {
    let attempt = Attempt::Other { verb: verb.to_owned(), reason: Some(reason.to_owned()) };
    refuse_attempt(view, object, attempt, (verb, reason))
}

/// For a name that a new object cannot take in a folder, when the caller may not learn why.
pub fn refuse_name(view: &View<'_>, folder: &Object, name: &Name) -> Error {
    let attempt = Attempt::UseName(Some(name.as_bytes().to_vec().into()));
    refuse_attempt(view, folder, attempt, (&format!("use the name {name} in"), "it is not available"))
}

/// Requires Read, and answers as if the object were absent.
pub fn require_visible(view: &View<'_>, object: &Object) -> Result<()> {
    if object.rights.held.contains(Activity::READ) || overrides(view) {
        return Ok(());
    }
    view.denial.replace(Some(Denial { object: Some(object.clone()), attempt: Attempt::See }));
    Err(Error::not_found())
}

/// For a check that has failed: whether the caller passes as a store administrator, which the audit log then shows.
pub fn overrides(view: &View<'_>) -> bool {
    view.overrode.set(view.identity.is_administrator);
    view.identity.is_administrator
}

fn refuse_attempt(view: &View<'_>, object: &Object, attempt: Attempt, (verb, reason): (&str, &str)) -> Error {
    view.denial.replace(Some(Denial { object: Some(object.clone()), attempt }));
    let worded = || -> Result<Error> {
        let (who, path) = (actor_name(view, view.identity.actor)?, path_of(view, object)?);
        let error = Error::new(ErrorKind::Denied, format!("{who} may not {verb} {path}: {reason}"));
        Ok(error.hint(format!("dmsfs explain {}", path.as_argument())))
    };
    worded().unwrap_or_else(|error| error)
}
