//! Who has which files open, or had in the last minute. That tells which documents a new file may be a version of.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::catalog::{Actor, Node, NodeId};
use crate::dms::transaction::Tx;
use crate::dms::{OpenMode, Route};

const REMEMBERED: Duration = Duration::from_mins(1);

/// By user and folder, and then by file.
type Table = FxHashMap<(Actor, NodeId), FxHashMap<NodeId, Usage>>;

#[derive(Default)]
pub struct Uses(Arc<Mutex<Table>>);

/// What one user has done with one file lately.
#[derive(Clone, Copy, Default)]
pub struct Usage {
    pub reading: Handles,
    pub writing: Handles,
}

#[derive(Clone, Copy, Default)]
pub struct Handles {
    open: u32,
    last_closed: Option<Instant>,
}

/// One handle's part in the table, which ends with it.
pub struct Use {
    table: Arc<Mutex<Table>>,
    user: Actor,
    mode: OpenMode,
    /// The folder and the file, and the same for the link by which it was opened.
    files: [Option<(NodeId, NodeId)>; 2],
}

impl Handles {
    pub fn was_open_within(self, time: Duration) -> bool {
        self.open > 0 || self.last_closed.is_some_and(|closed| closed.elapsed() < time)
    }

    pub fn is_recent(self) -> bool {
        self.was_open_within(REMEMBERED)
    }
}

impl Usage {
    fn is_recent(self) -> bool {
        self.reading.is_recent() || self.writing.is_recent()
    }
}

impl Uses {
    pub fn forget_old(&self) {
        self.0.lock().retain(|_, files| {
            files.retain(|_, usage| usage.is_recent());
            !files.is_empty()
        });
    }
}

impl Use {
    pub(in crate::dms) fn begin(tx: &Tx<'_>, file: &Node, route: Route, mode: OpenMode) -> Self {
        let link = route.anchor().and_then(|anchor| tx.find_node(anchor).ok()?);
        let link = link.filter(|link| link.origin() == Some(file.id));
        let files = [Some((file.parent, file.id)), link.map(|link| (link.parent, link.id))];
        let this = Self { table: Arc::clone(&tx.dms.uses.0), user: tx.identity.actor, mode, files };
        this.update(|handles| handles.open += 1);
        this
    }

    fn update(&self, update: impl Fn(&mut Handles)) {
        let mut table = self.table.lock();
        for (folder, file) in self.files.into_iter().flatten() {
            let usage = table.entry((self.user, folder)).or_default().entry(file).or_default();
            if self.mode != OpenMode::Write {
                update(&mut usage.reading);
            }
            if self.mode != OpenMode::Read {
                update(&mut usage.writing);
            }
        }
    }
}

impl Drop for Use {
    fn drop(&mut self) {
        let now = Instant::now();
        self.update(|handles| *handles = Handles { open: handles.open.saturating_sub(1), last_closed: Some(now) });
    }
}
