//! Opening and listing folders.

use std::ops::ControlFlow;
use std::sync::Arc;

use parking_lot::Mutex;

use super::files::Seat;
use super::finding::Found;
use super::transaction::Tx;
use super::{Attributes, Caller, Dms, Error, ErrorKind, Name, NodeId, Place, Result, Route, Serial, Spot, shortcuts};
use crate::catalog::Listing;

/// The position of `..`. A node's is this plus its id, so that it holds whatever else comes and goes.
pub(super) const DOTS: u64 = 2;

pub struct OpenFolder {
    caller: Caller,
    place: Place,
    /// The folder's children when it was opened, if all who could see it saw them all.
    common: Option<Arc<Listing>>,
    /// The children when the listing began, by id.
    order: Mutex<Vec<NodeId>>,
    /// The same for a folder whose children are no nodes.
    names: Mutex<Option<Vec<Name>>>,
    _seat: Seat,
}

impl OpenFolder {
    /// If this listing is the same for every user: a number that it shares only with equal listings.
    pub fn common_stamp(&self) -> Option<u64> {
        self.common.as_ref().map(|listing| listing.stamp)
    }
}

pub struct FolderEntry<'a> {
    pub name: &'a Name,
    /// Where to go on after this entry.
    pub position: u64,
    pub attributes: &'a Attributes,
    /// It is `.` or `..`.
    pub is_dot: bool,
}

impl Dms {
    pub fn open_folder(&self, caller: &Caller, place: Place) -> Result<OpenFolder> {
        let seat = self.open_files.seat(caller.uid)?;
        let common = self.read(caller, |tx| tx.common_listing(&tx.listable(place)?))?;
        Ok(OpenFolder {
            caller: caller.clone(),
            place,
            common,
            order: Mutex::default(),
            names: Mutex::default(),
            _seat: seat,
        })
    }

    /// Gives the visible entries that follow `position` to `take`, until it has enough.
    pub fn list(
        &self,
        open: &OpenFolder,
        position: u64,
        mut take: impl FnMut(FolderEntry<'_>) -> ControlFlow<()>,
    ) -> Result<()> {
        let (mut order, mut names) = (open.order.lock(), open.names.lock());
        if position == 0 || names.is_none() {
            *names = (open.place.spot == Spot::Shared).then(|| shortcuts::list(self, &open.caller)).transpose()?;
        }
        self.read(&open.caller, |tx| {
            let folder = tx.listable(open.place)?;
            let mut is_full = |name: &Name, position, attributes: &Attributes| {
                take(FolderEntry { name, position, attributes, is_dot: position <= DOTS }).is_break()
            };
            for (name, at) in [(".", 1), ("..", DOTS)].into_iter().filter(|(_, at)| *at > position) {
                let mut attributes = tx.attributes(&folder)?;
                let parent = folder.object.node.parent;
                if at == DOTS && folder.is_node() && open.place.route == Route::Direct && parent.is_node() {
                    attributes.place = Place::direct(Serial(parent.0));
                }
                if is_full(&name.into(), at, &attributes) {
                    return Ok(());
                }
            }
            let Some(container) = folder.container() else {
                let known = names.take().map_or_else(|| tx.virtual_names(&folder), Ok)?;
                for (at, name) in
                    (DOTS + 1..).zip(names.insert(known).iter()).skip(position.saturating_sub(DOTS) as usize)
                {
                    if let Some(child) = tx.virtual_child(&folder, name.as_bytes())?
                        && is_full(name, at, &tx.attributes(&child)?)
                    {
                        break;
                    }
                }
                return Ok(());
            };
            if position == 0 || order.is_empty() {
                *order = tx.listing(container)?.children.values().copied().collect();
                order.extend((folder.spot == Spot::Gate).then_some(folder.object.node.id));
                order.sort_unstable();
            }
            let is_common = tx.common_listing(&folder)?.is_some();
            let asides = tx.asides_in(&folder)?;
            let at = |id: NodeId| id.0 as u64 + DOTS;
            for &id in &order[order.partition_point(|id| at(*id) <= position)..] {
                let Some(node) = tx.find_node(id)?.filter(|node| node.is_live()) else { continue };
                let is_start = folder.spot == Spot::Gate && id == folder.object.node.id;
                let name = match asides.iter().find(|(aside, _)| aside.document == id) {
                    Some((aside, _)) if open.common.is_none() => aside.alias.clone(),
                    _ if is_start => tx.gate_name(open.place.route)?,
                    _ => node.name.clone(),
                };
                // What a common handle lists goes into a cache that other users' handles read. So once the folder
                // has something to hide, such a handle shows nothing that it was not opened with.
                let was_common = || open.common.as_ref().is_none_or(|common| common.children.get(&name) == Some(&id));
                let is_shown = (is_start || node.parent == container)
                    && (is_common || (was_common() && tx.rights_of(&tx.identity, &node, open.place.route)?.sees()));
                if is_shown && is_full(&name, at(id), &tx.attributes_of(node, open.place.route)?) {
                    break;
                }
            }
            Ok(())
        })
    }
}

impl Tx<'_> {
    fn listable(&self, place: Place) -> Result<Found> {
        let folder = if place == Place::ROOT { self.locate(place)? } else { self.locate_visible(place)? };
        if !folder.is_folder() {
            return Err(Error::new(ErrorKind::NotAFolder, "not a folder"));
        }

        Ok(folder)
    }

    fn common_listing(&self, folder: &Found) -> Result<Option<Arc<Listing>>> {
        let node = &folder.object.node;
        if !folder.is_node() || folder.object.route != Route::Direct || node.has_particular_children() {
            return Ok(None);
        }
        let listing = self.listing(node.id)?;
        Ok((listing.particular == 0 && self.asides_in(folder)?.is_empty()).then_some(listing))
    }
}
