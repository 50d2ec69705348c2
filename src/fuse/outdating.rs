//! Which of the kernel's cached names and attributes a change puts out of date.
//!
//! The kernel keeps its caches right by itself for what a request of its own has asked for on the direct route. It is
//! never told to remember that a name is absent, so a new node outdates nothing.

use crate::error::Result;
use std::sync::Arc;

use super::inodes::Inodes;
use crate::policy::{
    Door, Inode, Node, NodeChange, NodeId, Object, Route, View, is_seen_with_its_folder, path_of, route_root,
};
use crate::store::Notice;

pub struct Outdating<'v, 'a> {
    pub view: &'v View<'a>,
    pub inodes: &'v Inodes,
    pub kernel_knows: bool,
    pub notices: Vec<Notice>,
}

impl Outdating<'_, '_> {
    pub fn follow(&mut self, NodeChange { before, after }: &NodeChange) -> Result<()> {
        if let Some((before, after)) = before.as_ref().zip(after.as_ref())
            && after.is_folder()
            && before.parent != after.parent
            && before.parent != NodeId::NOWHERE
        {
            self.follow_move(after)?;
        }
        match before.as_ref().filter(|before| before.is_live()) {
            Some(before) => self.follow_node(before, after.as_deref().filter(|after| after.is_live())),
            None => Ok(()),
        }
    }

    /// The kernel may still have the folder under its old parent, on each route but the one that moved it.
    fn follow_move(&mut self, folder: &Node) -> Result<()> {
        let Some(folder) = self.view.find_node(folder.id)?.filter(|folder| folder.is_live()) else { return Ok(()) };
        for route in
            self.inodes.routes_to(folder.inode).into_iter().chain((!self.kernel_knows).then_some(Route::Direct))
        {
            // The route may have ended since the kernel took it.
            if route == Route::Direct || route_root(self.view, route)?.is_some() {
                let path = path_of(self.view, &Object { route, ..Object::direct(Arc::clone(&folder)) })?;
                self.notices.push(Notice::Moved(path));
            }
        }
        Ok(())
    }

    fn follow_node(&mut self, before: &Node, after: Option<&Node>) -> Result<()> {
        match after
            .filter(|after| (after.parent, &after.name, after.inode) == (before.parent, &before.name, before.inode))
        {
            _ if self.kernel_knows => {}
            Some(after) if looks_the_same(before, after) => {}
            Some(_) => self.notices.push(Notice::Attributes(before.inode)),
            None => self.outdate(before),
        }
        let Some(after) = after else { return Ok(()) };
        // A rename carries the entry's lifetime along: to another folder, or onto the document that it saves.
        let arrived = after.parent != before.parent || after.inode != before.inode;
        let narrowed = after.is_particular() && !before.is_particular();
        let may_be_hidden = narrowed || (arrived && !is_seen_with_its_folder(self.view, after)?);
        let may_hide_children = after.has_particular_children() && !before.has_particular_children();
        if may_be_hidden {
            self.outdate(after);
        }
        // A request cannot wait until a name is outdated, and meanwhile a cached folder would let anybody through.
        if after.is_folder() && (may_be_hidden || may_hide_children) && self.view.caller.door == Door::Drive {
            self.notices.push(Notice::Everything);
        }
        if may_hide_children {
            self.view.children(after.id)?.iter().for_each(|child| self.outdate(child));
        }
        Ok(())
    }

    fn outdate(&mut self, node: &Node) {
        if node.parent.is_node() {
            let name = Notice::Name { folder: Inode(node.parent.0), name: node.name.clone() };
            self.notices.extend([Notice::Attributes(node.inode), name]);
        }
    }
}

/// Whether `stat` shows the same, and for as long. A checksum or a lifted limit changes nothing of that.
fn looks_the_same(before: &Node, after: &Node) -> bool {
    let shown = |node: &Node| {
        let content = node.version().map(|version| (version.blob, version.number, version.size));
        (
            content,
            node.origin(),
            node.mode,
            node.uid,
            node.gid,
            node.writing,
            [node.accessed, node.modified, node.changed],
        )
    };
    shown(before) == shown(after)
}
