//! Permits. Only this layer can make one, and the store changes nothing without one.

use std::sync::Arc;

use super::action::Action;
use super::actions::{ActAsUser, WriteContent};
use super::caller::Caller;
use super::object::Object;
use super::view::View;
use crate::catalog::{Holder, Inode, Node};
use crate::error::{Error, ErrorKind, Result};

/// Proof that the caller may do `A` to one object. A change takes the permit, and learns the object from it.
#[derive(Debug)]
#[must_use]
pub struct Permit<A: Action> {
    pub(super) on: A::On,
}

impl View<'_> {
    /// Looks the action up in the table, and gives a permit or a refusal that names the cause.
    pub fn authorize<A: Action>(&self, _: A, on: &A::On) -> Result<Permit<A>> {
        A::check(self, on).map(|()| Permit { on: on.clone() })
    }

    /// As [`Self::authorize`], where no change takes a permit of this action.
    pub fn require<A: Action>(&self, _: A, on: &A::On) -> Result<()> {
        A::check(self, on)
    }

    /// As [`Self::authorize`], for one who has another way if this is closed. A "no" is not logged.
    pub fn try_authorize<A: Action>(&self, action: A, on: &A::On) -> Result<Option<Permit<A>>> {
        let earlier = self.take_denial();
        let outcome = self.authorize(action, on);
        self.denial.replace(earlier);
        match outcome {
            Err(error) if error.kind == ErrorKind::Denied => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    /// Answers as [`Self::authorize`] would. An error counts as "no".
    pub fn allows<A: Action>(&self, action: A, on: &A::On) -> bool {
        matches!(self.try_authorize(action, on), Ok(Some(_)))
    }
}

impl<A: Action<On = Object>> Permit<A> {
    /// As it was when the permit was given.
    pub fn object(&self) -> &Object {
        &self.on
    }

    pub fn into_object(self) -> Object {
        self.on
    }
}

/// Writing takes many changes, and an open handle keeps the permit that it was opened with.
impl Clone for Permit<WriteContent> {
    fn clone(&self) -> Self {
        Self { on: self.on.clone() }
    }
}

impl Permit<WriteContent> {
    /// The permit of a handle on `inode`, for the node that has this inode now: a save gives it to its document.
    pub fn follow(&self, inode: Inode, node: &Arc<Node>) -> Result<Self> {
        let is_its = node.id == self.on.node.id || (node.inode == inode && self.on.node.inode == inode);
        is_its.then(|| Self { on: Object { node: Arc::clone(node), ..self.on.clone() } }).ok_or_else(Error::stale)
    }
}

impl Permit<ActAsUser> {
    pub fn acting_as(self, caller: &Caller, user: &Holder) -> Result<Caller> {
        Ok(caller.acting_as(user.id, user.uid.ok_or_else(Error::not_found)?))
    }
}
