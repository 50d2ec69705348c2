//! Where a new object is to stand, and the permit to put it there.

use super::finding::{LastLink, require_free, resolve};
use crate::catalog::Name;
use crate::error::{Error, ErrorKind, Result};
use crate::files::state::ReadTx;
use crate::policy::{AddOriginal, Addition, CreateIn, Found, Object, StorePath, Target, refuse, shown_name};

/// Requires the right to give a folder something lasting under a name.
pub fn require_adding(tx: &ReadTx<'_>, folder: &Found, name: &Name) -> Result<Addition> {
    match folder.target {
        Target::Node(_) => Ok(Addition::in_folder(tx.authorize(CreateIn, &folder.object)?, name.clone())),
        Target::Originals(_) => Ok(Addition::of_original(tx.authorize(AddOriginal, &folder.object)?, name.clone())),
        _ => Err(refuse(tx, &folder.object, "create beside", "this folder is only a view")),
    }
}

/// Requires a free name in a folder where the caller may create, and returns that folder too.
pub fn require_new(tx: &ReadTx<'_>, path: &StorePath) -> Result<(Addition, Object)> {
    let (folder, name) = path.split().ok_or_else(|| Error::new(ErrorKind::Exists, format!("{path} exists")))?;
    let folder = Found::node(resolve(tx, &folder, LastLink::Follow)?);
    require_free(tx, &folder, &name)?;
    Ok((require_adding(tx, &folder, &name)?, folder.object))
}

/// As [`require_new`]. A document goes into a folder that `path` names. A folder does not, or running a command twice
/// would put a second copy inside the first.
pub fn require_destination(tx: &ReadTx<'_>, source: &Object, path: &StorePath) -> Result<(Addition, Object)> {
    if !source.node.is_folder() && resolve(tx, path, LastLink::Keep).is_ok_and(|it| it.node.is_folder()) {
        return require_new(tx, &path.clone().join(shown_name(tx, source)?.as_bytes()));
    }
    require_new(tx, path)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Overwrite {
    Allowed,
    Refused,
}
