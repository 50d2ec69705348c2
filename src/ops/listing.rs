//! Opening and listing folders.

use std::ops::ControlFlow;
use std::sync::Arc;

use parking_lot::Mutex;

use crate::catalog::{Inode, Listing, Name, NodeId};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{
    Attributes, DOTS, Dms, FolderEntry, HandleSlot, ReadTx, asides_in, describe, describe_node, list_shortcuts, locate,
    locate_visible, past_names, virtual_child, virtual_names,
};
use crate::policy::{Caller, Found, Location, Route, Target, route_root_name};

pub struct OpenFolder {
    caller: Caller,
    location: Location,
    /// The folder's children when it was opened, if all who could see it saw them all.
    common: Option<Arc<Listing>>,
    /// The children when the listing began, by id.
    order: Mutex<Vec<NodeId>>,
    /// The same for a folder whose children are no nodes.
    names: Mutex<Option<Vec<Name>>>,
    _slot: HandleSlot,
}

impl OpenFolder {
    /// If this listing is the same for every user: a number that it shares only with equal listings.
    pub fn common_stamp(&self) -> Option<u64> {
        self.common.as_ref().map(|listing| listing.stamp)
    }
}

pub fn open_folder(dms: &Dms, caller: &Caller, location: Location) -> Result<OpenFolder> {
    let slot = dms.files.open_files.slot(caller.uid)?;
    let common = dms.read(caller, |tx| common_listing(tx, &listable(tx, location)?))?;
    Ok(OpenFolder {
        caller: caller.clone(),
        location,
        common,
        order: Mutex::default(),
        names: Mutex::default(),
        _slot: slot,
    })
}

/// Gives the visible entries that follow `position` to `take`, until it has enough.
pub fn list(
    dms: &Dms,
    open: &OpenFolder,
    position: u64,
    mut take: impl FnMut(FolderEntry<'_>) -> ControlFlow<()>,
) -> Result<()> {
    let (mut order, mut names) = (open.order.lock(), open.names.lock());
    if position == 0 || names.is_none() {
        *names = match open.location.target {
            Target::Shared => Some(list_shortcuts(dms, &open.caller)?),
            Target::Past(folder) => Some(past_names(dms, &open.caller, folder)?),
            _ => None,
        };
    }
    dms.read(&open.caller, |tx| {
        let folder = listable(tx, open.location)?;
        let mut is_full = |name: &Name, position, attributes: &Attributes| {
            take(FolderEntry { name, position, attributes, is_dot: position <= DOTS }).is_break()
        };
        for (name, at) in [(".", 1), ("..", DOTS)].into_iter().filter(|(_, at)| *at > position) {
            let mut attributes = describe(tx, &folder)?;
            let parent = folder.object.node.parent;
            if at == DOTS && folder.is_node() && open.location.route == Route::Direct && parent.is_node() {
                attributes.location = Location::direct(Inode(parent.0));
            }
            if is_full(&name.into(), at, &attributes) {
                return Ok(());
            }
        }
        let Some(container) = folder.container() else {
            let known = names.take().map_or_else(|| virtual_names(tx, &folder), Ok)?;
            for (at, name) in (DOTS + 1..).zip(names.insert(known).iter()).skip(position.saturating_sub(DOTS) as usize)
            {
                if let Some(child) = virtual_child(tx, &folder, name.as_bytes())?
                    && child.object.rights.sees()
                    && is_full(name, at, &describe(tx, &child)?)
                {
                    break;
                }
            }
            return Ok(());
        };
        if position == 0 || order.is_empty() {
            *order = tx.listing(container)?.children.values().copied().collect();
            order.extend((folder.target == Target::RouteRoot).then_some(folder.object.node.id));
            order.sort_unstable();
        }
        let is_common = common_listing(tx, &folder)?.is_some();
        let asides = asides_in(tx, &folder)?;
        let at = |id: NodeId| id.0 as u64 + DOTS;
        for &id in &order[order.partition_point(|id| at(*id) <= position)..] {
            let Some(node) = tx.find_node(id)?.filter(|node| node.is_live()) else { continue };
            let is_start = folder.target == Target::RouteRoot && id == folder.object.node.id;
            let name = match asides.iter().find(|(aside, _)| aside.document == id) {
                Some((aside, _)) if open.common.is_none() => aside.alias.clone(),
                _ if is_start => route_root_name(tx, open.location.route)?,
                _ => node.name.clone(),
            };
            // What a common handle lists goes into a cache that other users' handles read. So once the folder
            // has something to hide, such a handle shows nothing that it was not opened with.
            let was_common = || open.common.as_ref().is_none_or(|common| common.children.get(&name) == Some(&id));
            let is_shown = (is_start || node.parent == container)
                && (is_common || (was_common() && tx.rights_of(&tx.identity, &node, open.location.route)?.sees()));
            if is_shown && is_full(&name, at(id), &describe_node(tx, node, open.location.route)?) {
                break;
            }
        }
        Ok(())
    })
}

fn listable(tx: &ReadTx<'_>, location: Location) -> Result<Found> {
    let folder = if location == Location::ROOT { locate(tx, location)? } else { locate_visible(tx, location)? };
    if !folder.is_folder() {
        return Err(Error::new(ErrorKind::NotAFolder, "not a folder"));
    }

    Ok(folder)
}

fn common_listing(tx: &ReadTx<'_>, folder: &Found) -> Result<Option<Arc<Listing>>> {
    let node = &folder.object.node;
    if !folder.is_node() || folder.object.route != Route::Direct || node.has_particular_children() {
        return Ok(None);
    }
    let listing = tx.listing(node.id)?;
    Ok((listing.particular == 0 && asides_in(tx, folder)?.is_empty()).then_some(listing))
}
