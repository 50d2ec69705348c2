//! The user's own files, which the client opens because the daemon never does.

use std::io;
use std::path::Path;

use super::output::harmless;
use crate::error::{Error, ErrorKind, Result};
use crate::sources::Limit;

/// All of a file, or of standard input for `-`.
pub fn read(file: &Path, limit: Limit) -> Result<Vec<u8>> {
    if file == Path::new("-") { limit.read(io::stdin()) } else { limit.read_file(file) }.map_err(cannot("read", file))
}

/// For `map_err`: `cannot("read", path)` makes "cannot read PATH: cause", with the exit code of the cause.
pub fn cannot<'a>(verb: &'a str, path: &'a Path) -> impl Fn(io::Error) -> Error + 'a {
    move |error| {
        let kind = match error.kind() {
            io::ErrorKind::NotFound => ErrorKind::NotFound,
            io::ErrorKind::PermissionDenied => ErrorKind::Denied,
            io::ErrorKind::AlreadyExists => ErrorKind::Exists,
            _ => ErrorKind::Io,
        };
        let cause = error.to_string();
        let cause = cause.split(" (os error").next().unwrap_or_default();
        Error::new(kind, format!("cannot {verb} {}: {cause}", harmless(&path.to_string_lossy())))
    }
}
