//! The checks. Each gives a [`Permit`] or a refusal that names the cause, and nothing is changed without a permit.

use super::access::Object;
use super::audit::Denial;
use super::transaction::Tx;
use super::{Error, ErrorKind, Result, Route};
use crate::acl::Activity;
use crate::catalog::{Node, Role, WriteTx};

/// Proof that a check has passed. Only this file can make one.
#[must_use]
pub(super) struct Permit(());

/// How a check came out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Refused,
    /// Only because the caller is a store administrator.
    Overridden,
    Allowed,
}

impl<'a> Tx<'a> {
    pub fn edit(&self, _permit: &Permit) -> Result<&WriteTx<'a>> {
        self.writer()
    }

    /// Requires an activity. `verb` completes "ann may not … /specs/pump.pdf".
    #[track_caller]
    pub fn require(&self, object: &Object, activity: Activity, verb: &str) -> Result<Permit> {
        self.require_any(object, verb, &[(activity, object)])
    }

    /// Requires one of several activities, each on its own object, for doing something to `object`.
    #[track_caller]
    pub fn require_any(&self, object: &Object, verb: &str, ways: &[(Activity, &Object)]) -> Result<Permit> {
        if self.passes(ways.iter().any(|(activity, on)| on.rights.held.contains(*activity))) {
            return Ok(Permit(()));
        }
        let describe = |(activity, on): &(Activity, &Object)| {
            let place = if on.node.id == object.node.id { "it".to_owned() } else { self.path_of(on)?.to_string() };
            Ok(format!("{} on {place}", self.activities.names((*activity).into()).concat()))
        };
        let needs = ways.iter().map(describe).collect::<Result<Vec<_>>>()?;
        Err(self.refuse(object, verb, &format!("that needs {}", needs.join(", or "))))
    }

    /// Requires the right to change the object's ACL, to grant rights on it, or to ask about other people's.
    #[track_caller]
    pub fn require_control(&self, object: &Object, verb: &str) -> Result<Permit> {
        let reason = match object.route {
            _ if object.node.origin().is_some() => "that needs Admin on the link's origin",
            Route::Link(_) if object.rights.has(Activity::ADMIN) => "that needs Admin on it, and not through a link",
            _ => "that needs Admin on it",
        };
        self.require_that(object.rights.controls, object, verb, reason)
    }

    /// Requires a condition that no store administrator has to meet. `reason` says what it is.
    #[track_caller]
    pub fn require_that(&self, condition: bool, object: &Object, verb: &str, reason: &str) -> Result<Permit> {
        if self.passes(condition) { Ok(Permit(())) } else { Err(self.refuse(object, verb, reason)) }
    }

    /// `deed` completes "ann may not …".
    #[track_caller]
    pub fn require_administrator(&self, deed: &str) -> Result<Permit> {
        if self.verdict(self.identity.is_administrator) == Verdict::Allowed {
            return Ok(Permit(()));
        }
        let reason = "that is for store administrators (root and the store's owner)";
        self.denial.replace(Some(Denial { object: None, detail: deed.to_owned() }));
        Err(Error::new(
            ErrorKind::Denied,
            format!("{} may not {deed}: {reason}", self.actor_name(self.identity.actor)?),
        ))
    }

    /// Requires Read, and answers as if the object were absent.
    #[track_caller]
    pub fn require_visible(&self, object: &Object) -> Result<Permit> {
        if self.passes(object.rights.held.contains(Activity::READ)) {
            return Ok(Permit(()));
        }
        self.denial.replace(Some(Denial { object: Some(object.clone()), detail: "see: it is hidden".to_owned() }));
        Err(Error::not_found())
    }

    /// Requires that nobody else has checked out the document that `object` is, or belongs to. A check-out is no
    /// ACL, so it stops store administrators too, until they break it.
    #[track_caller]
    pub fn require_not_checked_out(&self, object: &Object, verb: &str) -> Result<()> {
        let checkout = self.document_of(&object.node)?.and_then(|document| document.checkout);
        let Some(checkout) = checkout else { return Ok(()) };
        if self.verdict(checkout.by == self.identity.actor) == Verdict::Allowed {
            return Ok(());
        }
        let refusal = self.refuse(object, verb, &format!("{} has checked it out", self.actor_name(checkout.by)?));
        Err(refusal.hint("an Admin of the document can run dmsfs checkout --break"))
    }

    /// For finishing what an earlier check allowed: a write through an open handle, or the store's own tidying.
    pub fn already_permitted(&self) -> Permit {
        Permit(())
    }

    /// A refusal that holds for everybody, or that no single check above expresses.
    pub fn refuse(&self, object: &Object, verb: &str, reason: &str) -> Error {
        let it = if verb.ends_with(" of") || verb.ends_with(" to") { " it" } else { "" };
        self.denial.replace(Some(Denial { object: Some(object.clone()), detail: format!("{verb}{it}: {reason}") }));
        let worded = || -> Result<Error> {
            let (who, path) = (self.actor_name(self.identity.actor)?, self.path_of(object)?);
            let error = Error::new(ErrorKind::Denied, format!("{who} may not {verb} {path}: {reason}"));
            Ok(error.hint(format!("dmsfs explain {}", path.as_argument())))
        };
        worded().unwrap_or_else(|error| error)
    }

    pub fn document_of(&self, node: &std::sync::Arc<Node>) -> Result<Option<std::sync::Arc<Node>>> {
        Ok(match node.role {
            Role::Ordinary => Some(node.clone()),
            Role::Original => Some(self.node(node.parent)?),
            Role::Side(_) => None,
        })
    }

    #[track_caller]
    fn passes(&self, condition: bool) -> bool {
        let verdict = self.verdict(condition);
        self.overrode.set(self.overrode.get() || verdict == Verdict::Overridden);
        verdict != Verdict::Refused
    }

    #[track_caller]
    fn verdict(&self, condition: bool) -> Verdict {
        match (condition, self.identity.is_administrator) {
            (true, _) => Verdict::Allowed,
            (false, true) => Verdict::Overridden,
            (false, false) => Verdict::Refused,
        }
    }
}
