//! One run of a command, in the daemon or in the client's own process.

use std::io::{Read, Write};
use std::sync::Arc;

use crate::error::Result;
use crate::files::Dms;
use crate::ops::acting::impersonate;
use crate::policy::{Caller, Progress};

/// All that one run of a command is given.
pub struct Call<'a> {
    pub dms: &'a Dms,
    pub caller: &'a Caller,
    pub request: &'a [u8],
    pub upload: &'a mut dyn Read,
    pub download: &'a mut dyn Write,
}

/// Runs the command of a given name, and returns its encoded reply.
pub type Dispatch = fn(&str, Call<'_>) -> Result<Vec<u8>>;

/// The caller with these ids, or the user that this caller asks to act as.
pub fn identify(
    dms: &Dms,
    uid: u32,
    gid: u32,
    act_as: Option<&str>,
    progress: Option<Arc<Progress>>,
) -> Result<Caller> {
    let caller = dms.caller(uid, gid);
    let mut caller = match act_as {
        Some(user) => impersonate(dms, &caller, user)?,
        None => caller,
    };
    caller.progress = progress;
    Ok(caller)
}
