//! The catalog as one caller meets it at one moment.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

use super::byte_text::ByteText;
use super::caller::{Caller, Identity, Owner};
use super::object::Object;
use crate::acl::Activities;
use crate::catalog::{self, Stamp};
use crate::error::Result;

/// Reads the catalog through `Deref`, with no regard to rights. It has no means to change it.
pub struct View<'a> {
    pub caller: &'a Caller,
    pub identity: Identity,
    pub activities: Arc<Activities>,
    pub now: Timestamp,
    owner: Owner,
    /// The caller was let through only as a store administrator.
    pub(super) overrode: Cell<bool>,
    pub(super) denial: RefCell<Option<Denial>>,
    catalog: Rc<dyn AsRef<catalog::ReadTx<'a>> + 'a>,
}

/// A refusal, for the audit log.
pub struct Denial {
    pub object: Option<Object>,
    pub attempt: Attempt,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Attempt {
    /// The object is hidden.
    See,
    /// The name is that of a hidden object, or is reserved.
    UseName(Option<ByteText>),
    Other {
        verb: String,
        reason: Option<String>,
    },
}

impl<'a> Deref for View<'a> {
    type Target = catalog::ReadTx<'a>;

    fn deref(&self) -> &Self::Target {
        (*self.catalog).as_ref()
    }
}

impl<'a> View<'a> {
    pub fn new(catalog: Rc<dyn AsRef<catalog::ReadTx<'a>> + 'a>, owner: Owner, caller: &'a Caller) -> Result<Self> {
        let reader = (*catalog).as_ref();
        let (identity, activities) = (Identity::of_caller(reader, caller)?, catalog::activities(reader)?);
        let (overrode, denial) = Default::default();
        Ok(Self { caller, identity, activities, now: Timestamp::now(), owner, overrode, denial, catalog })
    }

    pub fn stamp(&self) -> Stamp {
        Stamp { by: self.identity.actor, at: self.now }
    }

    pub fn is_administrator(&self, uid: u32) -> bool {
        self.owner.makes_administrator(uid)
    }

    pub fn has_overridden(&self) -> bool {
        self.overrode.get()
    }

    /// The last refusal, which is logged if the operation fails.
    pub fn take_denial(&self) -> Option<Denial> {
        self.denial.take()
    }
}
