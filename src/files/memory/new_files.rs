//! The new files that wait to see whether they turn out to be part of a save.

use std::time::Instant;

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

use crate::acl::Limit;
use crate::catalog::{Actor, Name, NodeId};
use crate::policy::Route;

#[derive(Default)]
pub struct NewFiles(pub Mutex<FxHashMap<NodeId, NewFile>>);

#[derive(Clone)]
pub struct NewFile {
    pub maker: Actor,
    pub route: Route,
    pub folder: NodeId,
    pub first_name: Name,
    /// Under its first name it keeps these limits.
    pub kept: Vec<Limit>,
    pub made: Instant,
}

impl NewFiles {
    pub fn contains(&self, file: NodeId) -> bool {
        self.0.lock().contains_key(&file)
    }
}
