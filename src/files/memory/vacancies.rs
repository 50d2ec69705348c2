//! Names that a document has just left, by a rename or a deletion. After a crash that simply stands.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::acl::Limit;
use crate::catalog::{Actor, Name, NodeId, Stamp};

const VACANT: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Vacancies(Mutex<HashMap<(NodeId, Name), Vacancy>>);

#[derive(Clone)]
pub struct Vacancy {
    /// Unless the caller could not have saved it.
    pub document: Option<NodeId>,
    /// The trash ends a check-out, and a save must not.
    pub checkout: Option<Stamp>,
    /// For a file that takes the name and is no save.
    pub limits: Vec<Limit>,
    pub by: Actor,
    pub since: Instant,
}

impl Vacancies {
    pub fn insert(&self, parent: NodeId, name: Name, vacancy: Vacancy) {
        self.0.lock().insert((parent, name), vacancy);
    }

    /// What this user has just taken away from a name.
    pub fn left_by(&self, user: Actor, parent: NodeId, name: &Name) -> Option<Vacancy> {
        let is_theirs = |vacancy: &&Vacancy| vacancy.by == user && vacancy.since.elapsed() < VACANT;
        let vacancies = self.0.lock();
        if vacancies.is_empty() { None } else { vacancies.get(&(parent, name.clone())).filter(is_theirs).cloned() }
    }

    pub fn forget_old(&self) {
        self.0.lock().retain(|_, vacancy| vacancy.since.elapsed() < VACANT);
    }
}
