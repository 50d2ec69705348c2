//! The space that a tree takes, as far as the caller sees it.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::catalog::{self, Actor, Node, NodeId};
use crate::error::Result;
use crate::files::state::ReadTx;
use crate::files::written::as_written;
use crate::policy::{Object, Route};

/// In bytes. A deleted document counts as trash with all its versions.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Space {
    pub current: u64,
    pub versions: u64,
    pub trash: u64,
    pub total: u64,
}

#[derive(Clone, Copy)]
enum Kept {
    Current,
    Earlier,
    Deleted,
}

/// Of the whole tree, and by the authors of the versions.
#[derive(Default)]
pub struct SpaceUsed {
    pub all: Space,
    pub by_author: FxHashMap<Actor, Space>,
}

/// It takes as long as the tree is large, so `tx` must be a snapshot.
pub fn visible_usage(tx: &ReadTx<'_>, top: &Object) -> Result<SpaceUsed> {
    let (mut used, mut folders) = (SpaceUsed::default(), vec![top.node.id]);
    if !top.node.is_folder() {
        used.add_file(tx, &top.node, true)?;
    }
    while let Some(folder) = folders.pop() {
        let mut is_live = FxHashMap::default();
        for node in seen(tx, [tx.children(folder)?, tx.trashed_children(folder)?].concat(), top.route)? {
            folders.extend(node.is_folder().then_some(node.id));
            is_live.insert(node.id, node.is_live());
            used.add_current(tx, &node, node.is_live())?;
        }
        used.add_earlier_in(tx, folder, &is_live)?;
        for part in seen(tx, catalog::parts_in(tx, folder)?, top.route)? {
            if let Some(is_document_live) = is_live.get(&part.parent) {
                used.add_file(tx, &part, *is_document_live && part.is_live())?;
            }
        }
    }
    Ok(used)
}

impl SpaceUsed {
    fn add_file(&mut self, tx: &ReadTx<'_>, file: &Arc<Node>, is_live: bool) -> Result<()> {
        for version in catalog::earlier_versions(tx, file.id)? {
            self.add(version.author, if is_live { Kept::Earlier } else { Kept::Deleted }, version.size);
        }
        self.add_current(tx, file, is_live)
    }

    fn add_current(&mut self, tx: &ReadTx<'_>, node: &Arc<Node>, is_live: bool) -> Result<()> {
        if let Some(version) = as_written(tx, node)?.version() {
            self.add(version.author, if is_live { Kept::Current } else { Kept::Deleted }, version.size);
        }
        Ok(())
    }

    /// `is_live` has the files that the caller sees.
    fn add_earlier_in(&mut self, tx: &ReadTx<'_>, folder: NodeId, is_live: &FxHashMap<NodeId, bool>) -> Result<()> {
        for (file, author, size) in catalog::earlier_sizes_in(tx, folder)? {
            if let Some(is_live) = is_live.get(&file) {
                self.add(author, if *is_live { Kept::Earlier } else { Kept::Deleted }, size);
            }
        }
        Ok(())
    }

    fn add(&mut self, author: Actor, kept: Kept, bytes: u64) {
        for space in [&mut self.all, self.by_author.entry(author).or_default()] {
            let part = match kept {
                Kept::Current => &mut space.current,
                Kept::Earlier => &mut space.versions,
                Kept::Deleted => &mut space.trash,
            };
            (*part, space.total) = (part.saturating_add(bytes), space.total.saturating_add(bytes));
        }
    }
}

fn seen(tx: &ReadTx<'_>, nodes: Vec<Arc<Node>>, route: Route) -> Result<Vec<Arc<Node>>> {
    let objects = nodes.into_iter().map(|node| tx.object(node, route)).collect::<Result<Vec<_>>>()?;
    Ok(objects.into_iter().filter(|object| object.rights.sees()).map(|object| object.node).collect())
}
