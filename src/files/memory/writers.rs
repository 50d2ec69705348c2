//! The handles that can write.

use std::time::Instant;

use crate::catalog::Actor;
use crate::files::mode::AMENDING;
use crate::policy::{Caller, Permit, WriteContent};

/// What a handle that can write is to the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// It has emptied or made the file, in order to write all of it.
    Saving,
    InPlace,
    /// It has joined another user, and not written yet.
    Guest,
}

#[derive(Clone)]
pub struct Writer {
    pub actor: Actor,
    pub part: Part,
    /// Another handle has been opened for writing since.
    pub was_joined: bool,
    pub caller: Caller,
    pub permit: Permit<WriteContent>,
    pub can_map: bool,
    /// When the file last fell back to this writer.
    pub inherited: Option<Instant>,
}

impl Writer {
    /// Each change of author costs a copy, so a colleague who keeps opening and closing must not cause one every time.
    pub fn may_inherit(&self) -> bool {
        (self.part != Part::Guest || self.can_map)
            && self.inherited.is_none_or(|then| then.elapsed() > AMENDING.unsigned_abs())
    }
}
