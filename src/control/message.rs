//! What the frames carry, as JSON.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};
use crate::upkeep::Health;

/// The one command that is about the daemon and not the store.
pub const STATUS: &str = "status";

/// The payload of a `Command` frame.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Heading {
    pub command: String,
    pub act_as: Option<String>,
    /// Left out unless it is set, since the daemon of version 0.1 refuses a heading that has it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub wants_stages: bool,
}

/// How a drive is being served.
#[derive(Clone, Serialize, Deserialize)]
pub struct Status {
    pub pid: u32,
    pub version: String,
    pub since: jiff::Timestamp,
    pub passthrough: bool,
    pub read_only: bool,
    pub allow_other: bool,
    pub seen_as: Option<String>,
}

/// The reply to [`STATUS`].
#[derive(Serialize, Deserialize)]
pub struct Condition {
    #[serde(flatten)]
    pub status: Status,
    /// The daemon of version 0.1 gives none.
    pub health: Option<Health>,
}

pub fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    serde_json::to_vec(message).map_err(|error| Error::new(ErrorKind::Io, format!("cannot encode a message: {error}")))
}

pub fn decode<T: DeserializeOwned>(message: &[u8]) -> Result<T> {
    serde_json::from_slice(message)
        .map_err(|error| Error::new(ErrorKind::Invalid, format!("malformed message: {error}")))
}
