//! Remembering that damage was met, until a check finds none.
//!
//! The note is an empty file in the store's folder: the catalog may be what is damaged, and the disk may be full.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::OpenOptionsExt;

use jiff::Timestamp;

use super::check::checking::check;
use super::check::report::{Check, CheckReport};
use crate::error::{Error, ErrorKind, Result};
use crate::files::Dms;
use crate::policy::Caller;

const NOTE_FILE: &str = "damaged";

pub fn check_and_note(dms: &Dms, caller: &Caller, request: Check) -> Result<CheckReport> {
    let report = check(dms, caller, request).inspect_err(|error| note_if_damage(dms, error))?;
    if report.damage_left() > 0 {
        note(dms);
    } else if let Err(error) = fs::remove_file(dms.path.join(NOTE_FILE))
        && error.kind() != io::ErrorKind::NotFound
    {
        log::warn!("cannot remove the note of damage: {error}");
    }
    Ok(report)
}

pub fn note_if_damage(dms: &Dms, error: &Error) {
    if error.kind == ErrorKind::Damaged {
        note(dms);
    }
}

fn note(dms: &Dms) {
    if let Err(error) = File::options().append(true).create(true).mode(0o600).open(dms.path.join(NOTE_FILE)) {
        log::warn!("cannot note that the store is damaged: {error}");
    }
}

/// Says since when, if there is a note.
pub fn noted(dms: &Dms) -> io::Result<Option<String>> {
    match fs::metadata(dms.path.join(NOTE_FILE)) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        note => {
            let time = Timestamp::try_from(note?.modified()?).map_err(io::Error::other)?;
            Ok(Some(format!("first noticed at {time:.0}")))
        }
    }
}
