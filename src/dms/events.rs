//! The one stream by which a mount learns that something it has cached is out of date.

use std::sync::Arc;

use super::access::{Object, Rights};
use super::caller::Door;
use super::transaction::Tx;
use super::{Caller, Dms, Result, Route, StorePath};
use crate::catalog::{Name, Node, NodeChange, NodeId, Serial};

/// Names and attributes are those of the direct route; on another they are never cached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    Attributes(Serial),
    /// The name may now stand for something else, or be hidden from somebody.
    Name {
        folder: Serial,
        name: Name,
    },
    /// A look-up of the folder at this path was refused. The kernel then drops the name for everybody, and those who
    /// work inside find their directory "(deleted)" until an allowed look-up brings it back.
    Refused(StorePath),
    /// A folder has come to this path by another route, and the kernel may still have it under its old parent.
    Moved(StorePath),
    /// Every name is out of date. Unlike [`Self::Name`] this takes no lock, but it needs Linux 6.16.
    Everything,
}

pub trait Observer: Send + Sync {
    /// Returns when the caches have forgotten.
    fn forget(&self, events: Vec<Event>);

    /// For changes made by a request that the kernel still waits for, and that so cannot wait for the kernel.
    fn forget_soon(&self, events: Vec<Event>);

    /// The routes, other than the direct one, on which the kernel has this inode.
    fn routes_to(&self, serial: Serial) -> Vec<Route>;
}

impl Dms {
    /// Only the first observer counts: a store is mounted once.
    pub fn observe(&self, observer: Box<dyn Observer>) {
        let _ = self.observer.set(observer);
    }

    pub(super) fn publish(&self, caller: &Caller, events: Vec<Event>) {
        match (self.observer.get().filter(|_| !events.is_empty()), caller.door) {
            (Some(observer), Door::Command) => observer.forget(events),
            (Some(observer), Door::Drive) => observer.forget_soon(events),
            (None, _) => {}
        }
    }
}

impl Tx<'_> {
    /// Says that a name, and the attributes of what stood there, are out of date.
    pub fn outdate(&self, folder: NodeId, name: &Name, serial: Serial) {
        if folder.is_node() {
            let name = Event::Name { folder: Serial(folder.0), name: name.clone() };
            self.events.borrow_mut().extend([Event::Attributes(serial), name]);
        }
    }

    pub(super) fn derive_events(&self, changes: &[NodeChange]) -> Result<()> {
        if let Some(observer) = self.dms.observer.get() {
            for NodeChange { before, after } in changes {
                if let Some((before, after)) = before.as_ref().zip(after.as_ref())
                    && after.is_folder()
                    && before.parent != after.parent
                {
                    self.announce_move(after.id, observer.routes_to(after.serial))?;
                }
                // The kernel is never told to remember that a name is absent, so a new node outdates nothing.
                if let Some(before) = before.as_ref().filter(|before| before.is_live()) {
                    self.derive_from(before, after.as_deref().filter(|after| after.is_live()))?;
                }
            }
            self.events.borrow_mut().dedup();
        }
        Ok(())
    }

    fn announce_move(&self, folder: NodeId, mut routes: Vec<Route>) -> Result<()> {
        let Some(folder) = self.find_node(folder)?.filter(|folder| folder.is_live()) else { return Ok(()) };
        routes.extend((!self.kernel_knows.get()).then_some(Route::Direct));
        for route in routes {
            // The route may have ended since the kernel took it.
            if route == Route::Direct || self.gate(route)?.is_some() {
                let path = self.path_of(&Object { node: Arc::clone(&folder), route, rights: Rights::default() })?;
                self.events.borrow_mut().push(Event::Moved(path));
            }
        }
        Ok(())
    }

    fn derive_from(&self, before: &Node, after: Option<&Node>) -> Result<()> {
        if !self.kernel_knows.get() {
            let position = |node: &Node| (node.parent, node.name.clone(), node.serial);
            if after.map(position) == Some(position(before)) {
                self.events.borrow_mut().push(Event::Attributes(before.serial));
            } else {
                self.outdate(before.parent, &before.name, before.serial);
            }
        }
        let Some(after) = after else { return Ok(()) };
        // A rename carries the entry's lifetime along: to another folder, or onto the document that it saves.
        let arrived = after.parent != before.parent || after.serial != before.serial;
        let narrowed = after.is_particular() && !before.is_particular();
        let may_be_hidden = narrowed || (arrived && !self.is_seen_with_its_folder(after)?);
        let may_hide_children = after.has_particular_children() && !before.has_particular_children();
        if may_be_hidden {
            self.outdate(after.parent, &after.name, after.serial);
        }
        // A request cannot wait until a name is outdated, and meanwhile a cached folder would let anybody through.
        if after.is_folder() && (may_be_hidden || may_hide_children) && self.caller.door == Door::Drive {
            self.events.borrow_mut().push(Event::Everything);
        }
        if may_hide_children {
            self.children(after.id)?.iter().for_each(|child| self.outdate(after.id, &child.name, child.serial));
        }
        Ok(())
    }

    /// Whether all who can see the node's folder can see the node, whatever the time and whoever is a member of
    /// what. Only then may the kernel, whose caches serve every user alike, remember it.
    pub fn is_seen_with_its_folder(&self, node: &Node) -> Result<bool> {
        Ok(node.parent.is_node() && !node.is_particular() && !self.node(node.parent)?.has_particular_children())
    }
}
