//! The documents that have got a new inode though no program has put a new file in their place.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::catalog::{Inode, Node, NodeId};

/// How long an inode can still be opened after a save has replaced it: a program may have looked it up just before.
pub const GRACE: Duration = Duration::from_secs(5);

#[derive(Default)]
pub struct Successions(Mutex<FxHashMap<NodeId, Succession>>);

struct Succession {
    latest: Inode,
    /// The inode by which all their locks go, so that `flock 9>F` still excludes. Each later handle has a share.
    first: Arc<Inode>,
    since: Instant,
    /// The latest inode was made for an `open` that is to be tried again.
    is_vacant: bool,
}

impl Successions {
    /// The inode by which a new handle's locks go, if that is not its own.
    pub fn enter(&self, id: NodeId, inode: Inode, is_writer: bool) -> Option<Arc<Inode>> {
        let mut all = self.0.lock();
        let succession = all.get_mut(&id).filter(|succession| succession.latest == inode)?;
        succession.is_vacant &= !is_writer;
        Some(Arc::clone(&succession.first))
    }

    /// Whether the current version is an empty one that waits for its writer.
    pub fn is_vacant(&self, node: &Node) -> bool {
        let waits = |last: &Succession| last.is_vacant && last.latest == node.inode && last.since.elapsed() < GRACE;
        self.0.lock().get(&node.id).is_some_and(waits)
    }

    pub fn note(&self, old: &Node, latest: Inode, is_vacant: bool) {
        let mut all = self.0.lock();
        let earlier = all.remove(&old.id).filter(|earlier| earlier.latest == old.inode);
        let first = earlier.map_or_else(|| Arc::new(old.inode), |earlier| earlier.first);
        all.insert(old.id, Succession { latest, first, since: Instant::now(), is_vacant });
    }

    pub fn forget_unused(&self, is_open: impl Fn(Inode) -> bool) {
        self.0.lock().retain(|_, Succession { first, since, .. }| {
            since.elapsed() < GRACE || Arc::strong_count(first) > 1 || is_open(**first)
        });
    }
}
