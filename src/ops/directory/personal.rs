//! Keeps `/personal` in step with the users.

use super::register::Register;
use crate::acl::HolderKind;
use crate::catalog::{Holder, Name, Node, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::WriteTx;
use crate::store::{DirectoryEdit, personal_folder};

/// Makes, renames and sets aside the folders of the `changed` holders, and notes the new ones in them.
pub fn arrange_personal_folders(
    tx: &WriteTx<'_>,
    edit: &DirectoryEdit,
    before: &Register,
    changed: &mut [Holder],
) -> Result<()> {
    let name_of = |user: Option<&Holder>| user.filter(|user| !user.removed).map(|user| user.name.clone());
    let is_affected =
        |new: &&mut Holder| new.name.kind == HolderKind::User && name_of(before.get(new.id)) != name_of(Some(new));
    let users: Vec<_> = changed.iter_mut().filter(is_affected).collect();
    // All the old names are given up first, since users may swap theirs.
    for user in &users {
        if let Some(folder) = personal_folder(tx, user)? {
            rename_out_of_the_way(tx, edit, &folder, &format!("{}.removed", user.name.name))?;
        }
    }
    for user in users.into_iter().filter(|user| !user.removed) {
        let name = clear_the_way(tx, edit, before, user)?;
        let folder = match personal_folder(tx, user)? {
            Some(folder) => edit.rename_personal_folder(tx, &folder, name)?,
            None => edit.add_personal_folder(tx, user, name)?,
        };
        user.personal = Some(folder.id);
    }
    Ok(())
}

/// Returns the name for the user's folder, once it is free.
fn clear_the_way(tx: &WriteTx<'_>, edit: &DirectoryEdit, before: &Register, user: &Holder) -> Result<Name> {
    let name = Name::from(user.name.name.as_str());
    let Some(occupant) = tx.child(NodeId::PERSONAL, &name)? else { return Ok(name) };
    // Users may rename their own folders, which must not let them hold up a colleague's arrival.
    let Some(owner) = before.holders.values().find(|holder| holder.personal == Some(occupant.id)) else {
        let message = format!("/personal/{name} is in the way of {}'s personal folder", user.name.name);
        return Err(Error::new(ErrorKind::Exists, message).hint("rename it, and move its content in afterwards"));
    };
    rename_out_of_the_way(tx, edit, &occupant, &owner.name.name)?;
    Ok(name)
}

fn rename_out_of_the_way(tx: &WriteTx<'_>, edit: &DirectoryEdit, folder: &Node, stem: &str) -> Result<()> {
    let mut number = folder.id.0;
    let name = |number| Name::from(format!("{stem}-{number}").as_str());
    while tx.child(NodeId::PERSONAL, &name(number))?.is_some() {
        number += 1;
    }
    edit.rename_personal_folder(tx, folder, name(number)).map(drop)
}
