//! Telling the steps of a save from what people do on purpose. A wrong guess costs a refusal or a document's history
//! staying with the other name; what protects the bytes does not depend on it.

use std::sync::Arc;

use super::{patterns, protection, spelling};
use crate::catalog::{self, Name, Node, NodeId, Role};
use crate::error::Result;
use crate::files::memory::uses::REMEMBERED;
use crate::files::state::ReadTx;
use crate::store::all_versions;

/// Whether `alias` is a name for a backup of the document at `home`.
pub fn is_backup_name(tx: &ReadTx<'_>, home: &Name, alias: &Name) -> Result<bool> {
    if patterns::is_listed_backup(tx, alias, home)? {
        return Ok(true);
    }
    let is_temp = patterns::is_temp_name(tx, alias)? && !patterns::is_temp_name(tx, home)?;
    let is_ordinary = spelling::keeps_kind(home.as_bytes(), alias.as_bytes()) && !is_temp;
    Ok(!is_ordinary && (is_temp || spelling::is_named_after(alias.as_bytes(), home.as_bytes())))
}

/// Whether renaming a document from `home` to `alias` may be the first half of a save.
pub fn may_be_aside(tx: &ReadTx<'_>, document: &Arc<Node>, home: &Name, alias: &Name) -> Result<bool> {
    if patterns::is_temp_name(tx, alias)? {
        return is_backup_name(tx, home, alias);
    }
    // A program may put one file after another in place from the same name, as git does from `index.lock`.
    let is_put_in_place =
        patterns::is_temp_name(tx, home)? || spelling::is_named_after(home.as_bytes(), alias.as_bytes());
    Ok(!is_put_in_place && !spelling::keeps_kind(home.as_bytes(), alias.as_bytes()) && !is_bare(tx, document)?)
}

/// Whether a person may have meant the rename that a save has turned into a backup, and go on working under that name.
pub fn may_be_meant_to_stay(tx: &ReadTx<'_>, home: &Name, alias: &Name) -> Result<bool> {
    let (is_temp, home, alias) = (patterns::is_temp_name(tx, alias)?, home.as_bytes(), alias.as_bytes());
    Ok(!is_temp && (!spelling::is_named_after(alias, home) || spelling::gains_extension(home, alias)))
}

/// Whether a document makes way when another is renamed from `home` to its name, instead of being saved by that.
pub fn makes_way(tx: &ReadTx<'_>, document: &Arc<Node>, home: &Name, target: &Arc<Node>) -> Result<bool> {
    let is_temp = patterns::is_temp_name(tx, &target.name)?;
    if spelling::is_named_after(target.name.as_bytes(), home.as_bytes()) {
        // An earlier backup. The bytes of a protected document must not become a version of that.
        return Ok(target.is_document() && (is_temp || !protection::is_as_created(document)));
    }
    // A program may reserve the backup's name with `mkstemp`.
    let is_empty = target.version().is_some_and(|version| version.size == 0);
    let is_reserved = is_empty && (is_temp || spelling::looks_random(target.name.as_bytes()));
    Ok(is_reserved && is_just_made(tx, target)? && !is_bare(tx, document)?)
}

/// Whether the caller has a new temp file in the folder, which is ready to take a document's name.
pub fn has_temp_file(tx: &ReadTx<'_>, folder: NodeId) -> Result<bool> {
    for id in tx.files.uses.files(tx.identity.actor, folder) {
        let Some(file) = tx.find_node(id)?.filter(|file| file.is_live() && file.creator == tx.identity.actor) else {
            continue;
        };
        let name = file.name.as_bytes();
        let has_temp_name = file.is_document() && (spelling::has_temp_ending(name) || spelling::looks_random(name));
        if file.role == Role::Side(None) || (has_temp_name && is_just_made(tx, &file)?) {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether a file is a side file, or the caller's work of the last minute with no past and no ACL that somebody set.
pub fn is_just_made(tx: &ReadTx<'_>, file: &Arc<Node>) -> Result<bool> {
    let Some(version) = file.version().filter(|_| !file.is_side_file()) else { return Ok(file.is_side_file()) };
    let is_recent = tx.files.uses.usage(tx.identity.actor, file.parent, file.id).writing.is_recent()
        || tx.now.duration_since(version.time).unsigned_abs() < REMEMBERED;
    Ok(file.creator == tx.identity.actor && is_recent && protection::is_as_created(file) && !has_history(tx, file)?)
}

/// An empty first version is what `mkstemp` leaves when the program opens the file again by its name.
pub fn has_history(tx: &ReadTx<'_>, file: &Node) -> Result<bool> {
    Ok(all_versions(tx, file)?.iter().rev().skip(1).any(|version| version.size > 0))
}

/// Whether a document has nothing yet that a save would have to keep for its name.
fn is_bare(tx: &ReadTx<'_>, document: &Arc<Node>) -> Result<bool> {
    Ok(is_just_made(tx, document)?
        && !document.has_metadata
        && document.checkout.is_none()
        && tx.links_to(document.id)?.is_empty()
        && catalog::originals_of(tx, document.id)?.is_empty())
}
