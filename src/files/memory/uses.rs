//! Who has which files open, or had in the last minute. That tells which documents a new file may be a version of.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::catalog::{Actor, Name, Node, NodeId, Restricted, Role};
use crate::files::mode::OpenMode;
use crate::policy::{Route, View};

pub const REMEMBERED: Duration = Duration::from_mins(1);
/// So that no request takes long, however much its user has opened. Missing a file costs a refusal.
const MOST_FILES: usize = 5000;

/// By user and folder.
type Table = FxHashMap<(Actor, NodeId), FolderUses>;

#[derive(Default)]
pub struct Uses(Arc<Mutex<Table>>);

#[derive(Default)]
struct FolderUses {
    files: FxHashMap<NodeId, Usage>,
    /// Those that were restricted when they were used, and links, with the names they had. They may be gone by now.
    restricted: FxHashMap<NodeId, Name>,
    open_for_writing: FxHashSet<NodeId>,
}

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

/// A document that may be narrower than its folder.
pub struct Used {
    pub document: NodeId,
    /// At the time of its use, if it was restricted then.
    pub name: Option<Name>,
    pub usage: Usage,
}

/// One handle's part in the table, which ends with it.
pub struct Use {
    table: Arc<Mutex<Table>>,
    user: Actor,
    mode: OpenMode,
    /// The folder and the file, and the same for the link that led to it or the document that it is a side file of.
    files: [Option<(NodeId, NodeId)>; 2],
    /// The folder and the document, if the handle can read one that is restricted.
    reads_restricted: Option<(NodeId, NodeId)>,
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
    pub fn is_open(self) -> bool {
        self.reading.open > 0 || self.writing.open > 0
    }

    fn is_recent(self) -> bool {
        self.reading.is_recent() || self.writing.is_recent()
    }
}

impl Uses {
    pub fn usage(&self, user: Actor, folder: NodeId, file: NodeId) -> Usage {
        self.0.lock().get(&(user, folder)).and_then(|uses| uses.files.get(&file).copied()).unwrap_or_default()
    }

    /// What the user has had open in a folder, up to [`MOST_FILES`].
    pub fn files(&self, user: Actor, folder: NodeId) -> Vec<NodeId> {
        let table = self.0.lock();
        let files = table.get(&(user, folder)).into_iter().flat_map(|uses| &uses.files);
        files.filter(|(_, usage)| usage.is_recent()).map(|(file, _)| *file).take(MOST_FILES).collect()
    }

    /// What the user has had open in a folder that was restricted then, or may be among the restricted of `today`.
    pub fn restricted(&self, user: Actor, folder: NodeId, today: &Restricted) -> Vec<Used> {
        let table = self.0.lock();
        let Some(FolderUses { files, restricted, .. }) = table.get(&(user, folder)) else { return Vec::new() };
        // Either may be very large.
        let is_fewer = today.len() <= files.len();
        let others = is_fewer.then(|| today.values()).into_iter().flatten();
        let others = others.chain((!is_fewer).then(|| files.keys()).into_iter().flatten());
        let used = |document: &NodeId| {
            let usage = *files.get(document).filter(|usage| usage.is_recent())?;
            Some(Used { document: *document, name: restricted.get(document).cloned(), usage })
        };
        restricted.keys().chain(others.filter(|id| !restricted.contains_key(id))).filter_map(used).collect()
    }

    /// For a document that was restricted only while it was new.
    pub fn forget_restriction(&self, user: Actor, folder: NodeId, document: NodeId) {
        self.0.lock().get_mut(&(user, folder)).map(|uses| uses.restricted.remove(&document));
    }

    pub fn forget_old(&self) {
        self.0.lock().retain(|_, FolderUses { files, restricted, .. }| {
            files.retain(|_, usage| usage.is_recent());
            restricted.retain(|document, _| files.contains_key(document));
            !files.is_empty()
        });
    }
}

impl Use {
    pub fn begin(uses: &Uses, tx: &View<'_>, file: &Node, route: Route, mode: OpenMode) -> Self {
        let other = if let Role::Side(document) = file.role { document } else { route.anchor() };
        let other = other.and_then(|other| tx.find_node(other).ok()?);
        let other = other.as_deref().filter(|other| file.is_side_file() || other.origin() == Some(file.id));
        let (user, nodes) = (tx.identity.actor, [Some(file), other]);
        let files = nodes.map(|node| node.map(|node| (node.parent, node.id)));
        let restricted = nodes.into_iter().flatten().find(|node| node.is_restricted() && mode != OpenMode::Write);
        let reads_restricted = restricted.map(|node| (node.parent, node.id));
        let this = Self { table: Arc::clone(&uses.0), user, mode, files, reads_restricted };
        this.update(|handles| handles.open += 1);
        for node in nodes.into_iter().flatten().filter(|node| node.is_restricted() || node.origin().is_some()) {
            this.table.lock().entry((user, node.parent)).or_default().restricted.insert(node.id, node.name.clone());
        }
        this
    }

    /// The restricted document that this handle can read, and the files beside it that its user has open for writing.
    pub fn outputs(&self) -> Option<(NodeId, Vec<NodeId>)> {
        let (folder, document) = self.reads_restricted?;
        let table = self.table.lock();
        let others = table.get(&(self.user, folder))?.open_for_writing.iter().filter(|file| **file != document);
        Some((document, others.copied().collect()))
    }

    fn update(&self, update: impl Fn(&mut Handles)) {
        let mut table = self.table.lock();
        for (folder, file) in self.files.into_iter().flatten() {
            let uses = table.entry((self.user, folder)).or_default();
            let usage = uses.files.entry(file).or_default();
            if self.mode != OpenMode::Write {
                update(&mut usage.reading);
            }
            if self.mode != OpenMode::Read {
                update(&mut usage.writing);
                match usage.writing.open {
                    0 => uses.open_for_writing.remove(&file),
                    _ => uses.open_for_writing.insert(file),
                };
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
