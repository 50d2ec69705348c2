//! How far a long command has come, and whether its caller still wants it.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use crate::error::{Error, ErrorKind, Result};

/// Shared between an operation and the door that it came by.
#[derive(Debug, Default)]
pub struct Progress {
    stage: Mutex<Option<Stage>>,
    is_cancelled: AtomicBool,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Stage {
    /// Such as "restoring".
    pub doing: String,
    pub done: u64,
    pub total: u64,
}

impl Progress {
    pub fn report(&self, doing: &str, done: u64, total: u64) {
        *self.stage.lock() = Some(Stage { doing: doing.to_owned(), done, total });
    }

    pub fn stage(&self) -> Option<Stage> {
        self.stage.lock().clone()
    }

    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    /// Fails once the caller has gone.
    pub fn require_wanted(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::new(ErrorKind::Io, "the command was interrupted")) } else { Ok(()) }
    }
}
