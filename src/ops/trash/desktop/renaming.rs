//! What a rename means when one of its ends is in the trash.

use super::info::rename_note;
use super::putting::put_item;
use super::removing::purge_item;
use super::restoring::restore_item;
use super::visit::{Visit, only_a_view};
use crate::catalog::Name;
use crate::error::Result;
use crate::files::Overwrite;
use crate::policy::{Location, TrashTarget};

/// A rename with at least one end in the trash.
pub fn rename(visit: &Visit<'_>, from: (Location, &Name), to: (Location, &Name), overwrite: Overwrite) -> Result<()> {
    use TrashTarget::{Expunged, Files, Info, Item};
    match (visit.target(from.0)?, visit.target(to.0)?) {
        (None, Some(Files)) => put_item(visit, from.0, from.1, to.1),
        (Some(folder @ (Files | Item(_))), None) => restore_item(visit, folder, from.1, to.0, to.1),
        (Some(Files), Some(Expunged)) => purge_item(visit, Files, from.1),
        (Some(Info), Some(Info)) => rename_note(visit, from.1, to.1, overwrite),
        _ => Err(only_a_view()),
    }
}
