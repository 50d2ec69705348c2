//! Deleting what stands at a name, which may be the first half of a save.

use super::naming::asides::aside_in;
use super::naming::finding::{locate, visible_node};
use super::saving::asides::end_aside;
use super::saving::{new_files, vacancies};
use super::state::WriteTx;
use crate::catalog::Name;
use crate::error::Result;
use crate::policy::{Delete, Location, WriteContent};
use crate::store::delete_object;

pub fn delete_name(tx: &WriteTx<'_>, folder: Location, name: &Name) -> Result<()> {
    let folder = locate(tx, folder)?;
    let object = visible_node(tx, &folder, name, "delete")?;
    if let Some((aside, _)) = aside_in(tx, &folder, name)? {
        // Renaming aside is no way round Delete: the document goes back to its name.
        return tx.require(WriteContent, &object).map(|()| end_aside(tx, &aside));
    }
    let permit = tx.authorize(Delete, &object).inspect_err(|no| new_files::note_refused_save(tx, &object.node, no))?;
    vacancies::note(tx, &object)?;
    delete_object(tx, permit)
}
