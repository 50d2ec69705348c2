//! The object that a command about rights means. A link as the last part of its path is the link itself.

use super::finding::{LastLink, resolve};
use crate::catalog::NodeId;
use crate::error::{Error, ErrorKind, Result};
use crate::files::state::ReadTx;
use crate::policy::{Object, Route, StorePath};

/// `/.dms/links/ID` stands for that link too, so that its origin's Admins reach it inside a hidden folder.
pub fn find_object(tx: &ReadTx<'_>, path: &StorePath) -> Result<Object> {
    let [b".dms", b"links", id] = path.parts().collect::<Vec<_>>()[..] else {
        return resolve(tx, path, LastLink::Keep);
    };
    let id = str::from_utf8(id).ok().and_then(|id| id.parse().ok()).map(NodeId);
    let node = id.map(|id| tx.find_node(id)).transpose()?.flatten();
    let link = node.filter(|node| node.is_live() && node.origin().is_some());
    let link = link.map(|link| tx.object(link, Route::Direct)).transpose()?;
    link.filter(|link| link.rights.has_control())
        .ok_or_else(|| Error::new(ErrorKind::NotFound, format!("{path}: {}", Error::not_found())))
}
