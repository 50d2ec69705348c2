//! The exit codes, which scripts rely on.

use std::process::ExitCode;

use crate::error::{Error, ErrorKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Failed = 1,
    Usage = 2,
    Denied = 3,
    NotFound = 4,
}

impl From<&Error> for Exit {
    fn from(error: &Error) -> Exit {
        match error.kind {
            ErrorKind::Invalid => Exit::Usage,
            ErrorKind::Denied => Exit::Denied,
            ErrorKind::NotFound => Exit::NotFound,
            _ => Exit::Failed,
        }
    }
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(exit as u8)
    }
}
