//! Making and removing document links. Each takes a permit on the link's origin.

use super::directory::personal_folder;
use super::names::{Outfit, add_object};
use super::tree::{destroy, insert_node, new_node, unused_name};
use crate::acl::{Acl, Entry};
use crate::catalog::{Actor, Body, Holder, NodeId, Role};
use crate::error::{Error, ErrorKind, Result};
use crate::policy::{Addition, GrantByLink, LinkTo, Object, Permit, RemoveLinkTo, Route, SendLinkTo, shown_name};
use crate::store::audit::deed::{AclRecord, Deed};
use crate::store::state::Memory;
use crate::store::write_tx::WriteTx;

pub const INBOX: &str = "inbox";

/// Returns the link, with the caller's rights on it.
pub fn add_link(tx: &WriteTx<'_, impl Memory>, permit: Permit<LinkTo>, addition: Addition) -> Result<Object> {
    let link = add_object(tx, addition, Body::Link(permit.object().node.id), Outfit::default())?;
    tx.object(link.node, link.route)
}

/// Puts a link into a user's inbox, under a name that is free there. The sender needs no right on the inbox.
pub fn put_in_inbox(tx: &WriteTx<'_, impl Memory>, permit: Permit<SendLinkTo>, user: &Holder) -> Result<Object> {
    let (origin, inbox) = (permit.object(), inbox_of(tx, user)?);
    let name = unused_name(tx, inbox, &shown_name(tx, origin)?)?;
    let link = insert_node(tx, new_node(tx, (inbox, name), Role::Ordinary, Body::Link(origin.node.id))?)?;
    let link = tx.object(link, Route::Direct)?;
    tx.record(Deed::Created, &link).map(|()| link)
}

/// Turns a plain symlink that leads to the origin into a document link.
pub fn bind_symlink(tx: &WriteTx<'_, impl Memory>, permit: Permit<GrantByLink>, symlink: &Object) -> Result<Object> {
    let origin = permit.object().node.id;
    if !matches!(symlink.node.body, Body::Symlink(_)) {
        return Err(Error::stale());
    }
    tx.record(Deed::BecameLink { old: AclRecord::of(tx, &symlink.node.acl)?, origin }, symlink)?;
    let link =
        tx.catalog.update(symlink.node.id, |node| (node.body, node.acl) = (Body::Link(origin), Acl::default()))?;
    tx.object(link, symlink.route)
}

/// Returns whether the origin had such a link.
pub fn remove_link_to(tx: &WriteTx<'_, impl Memory>, permit: Permit<RemoveLinkTo>, link: NodeId) -> Result<bool> {
    let origin = permit.object();
    let Some(link) = tx.find_node(link)?.filter(|link| link.origin() == Some(origin.node.id)) else { return Ok(false) };
    tx.record(Deed::Deleted, &tx.object(link.clone(), Route::Direct)?)?;
    tx.record(Deed::RemovedLink(link.id), origin)?;
    tx.make_durable();
    destroy(tx, &link).map(|()| true)
}

/// Finds or makes the inbox. A link in its place is not followed.
fn inbox_of(tx: &WriteTx<'_, impl Memory>, user: &Holder) -> Result<NodeId> {
    let unfit = |cause: &str| Error::new(ErrorKind::NotAFolder, format!("{} has no inbox: {cause}", user.name.name));
    let Some(home) = personal_folder(tx, user)? else {
        let error = unfit("their personal folder has been moved or deleted");
        return Err(error.hint("a store administrator can put it back"));
    };
    match tx.child(home.id, &INBOX.into())? {
        Some(inbox) if inbox.is_folder() => Ok(inbox.id),
        Some(_) => Err(unfit("something that is no folder has its name").hint("ask them to rename that")),
        None => {
            let mut inbox = new_node(tx, (home.id, INBOX.into()), Role::Ordinary, Body::Folder)?;
            (inbox.creator, inbox.uid, inbox.gid) = (Actor::from_user(user.id), home.uid, home.gid);
            inbox.acl.entries = vec![Entry::of_creator(user.id)];
            Ok(insert_node(tx, inbox)?.id)
        }
    }
}
