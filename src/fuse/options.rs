//! How a drive is to be mounted.

use crate::policy::Caller;

pub struct Options {
    /// What the mount table shows as the source.
    pub source: String,
    pub allow_other: bool,
    /// Use kernel passthrough where the kernel and the daemon's privileges allow it.
    pub passthrough: bool,
    pub read_only: bool,
    pub noexec: bool,
    /// Serve every request as this caller.
    pub act_as: Option<Caller>,
}
