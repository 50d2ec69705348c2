//! Documents that are renamed aside without being renamed.
//!
//! Such a document keeps its name in the catalog, and only shows under the other one, on the one route. So after a
//! crash it is where it belongs.

use std::time::Instant;

use parking_lot::Mutex;

use crate::catalog::{Actor, Inode, Name, NodeId};
use crate::policy::Route;

#[derive(Default)]
pub struct Asides(pub Mutex<Vec<Aside>>);

#[derive(Clone, Debug)]
pub struct Aside {
    pub document: NodeId,
    pub inode: Inode,
    pub route: Route,
    pub container: NodeId,
    pub home: Name,
    pub alias: Name,
    pub by: Actor,
    pub since: Instant,
}

impl Asides {
    pub fn has(&self, document: NodeId) -> bool {
        self.0.lock().iter().any(|aside| aside.document == document)
    }
}
