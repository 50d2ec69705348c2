//! Documents that are renamed aside without being renamed.
//!
//! Such a document keeps its name in the catalog, and only shows under the other one, on the one route. That is kept in
//! memory alone, so after a crash it is where it belongs.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::catalog::{Actor, Name, Node, NodeId, Serial};
use crate::dms::finding::Found;
use crate::dms::transaction::Tx;
use crate::dms::{Dms, Error, Result, Route};

/// Housekeeping comes by late, and the document must be back within ten seconds.
const ASIDE: Duration = Duration::from_millis(9_000);

#[derive(Default)]
pub struct Asides(Mutex<Vec<Aside>>);

#[derive(Clone, Debug)]
pub struct Aside {
    pub document: NodeId,
    serial: Serial,
    route: Route,
    container: NodeId,
    pub home: Name,
    pub alias: Name,
    pub by: Actor,
    since: Instant,
}

impl Asides {
    pub fn has(&self, document: NodeId) -> bool {
        self.0.lock().iter().any(|aside| aside.document == document)
    }
}

impl Tx<'_> {
    /// The documents that are renamed aside in a folder.
    pub fn asides_in(&self, folder: &Found) -> Result<Vec<(Aside, Arc<Node>)>> {
        let here = |aside: &&Aside| Some(aside.container) == folder.container() && aside.route == folder.object.route;
        let asides: Vec<Aside> = self.dms.asides.0.lock().iter().filter(here).cloned().collect();
        let mut standing = Vec::new();
        for aside in asides {
            // Another route may have saved, moved or deleted the document since, or taken the other name.
            let node = self.node_at(folder, &aside.home)?.filter(|node| node.serial == aside.serial);
            if self.node_at(folder, &aside.alias)?.is_none() {
                standing.extend(node.map(|node| (aside, node)));
            }
        }
        Ok(standing)
    }

    /// The document that has left this name, or has been renamed aside to it.
    pub fn aside_in(&self, folder: &Found, name: &Name) -> Result<Option<(Aside, Arc<Node>)>> {
        Ok(self.asides_in(folder)?.into_iter().find(|(aside, _)| aside.home == *name || aside.alias == *name))
    }

    /// Shows the document that stands at `name` under `alias` instead.
    pub fn set_aside(&self, folder: &Found, name: &Name, document: &Node, alias: &Name) -> Result<()> {
        let earlier = self.aside_in(folder, name)?.map(|(aside, _)| aside);
        let aside = Aside {
            document: document.id,
            serial: document.serial,
            route: folder.object.route,
            container: folder.container().ok_or_else(Error::stale)?,
            alias: alias.clone(),
            by: self.identity.actor,
            since: earlier.as_ref().map_or_else(Instant::now, |earlier| earlier.since),
            home: earlier.map_or_else(|| name.clone(), |earlier| earlier.home),
        };
        self.end_aside(&aside);
        self.on_commit(|dms| dms.asides.0.lock().push(aside));
        Ok(())
    }

    pub fn end_aside(&self, aside: &Aside) {
        let ended = (aside.document, aside.route);
        self.on_commit(move |dms| dms.asides.0.lock().retain(|aside| (aside.document, aside.route) != ended));
    }
}

impl Dms {
    /// Gives up on the saves whose second half is overdue.
    pub(in crate::dms) fn end_overdue_saves(&self) -> Result<()> {
        self.vacancies.forget_old();
        let asides = &self.asides.0;
        let is_overdue = |aside: &Aside| aside.since.elapsed() > ASIDE;
        if !asides.lock().iter().any(is_overdue) {
            return Ok(());
        }
        self.change(&self.itself(), |tx| {
            for aside in asides.lock().extract_if(.., |aside| is_overdue(aside)) {
                tx.outdate(aside.container, &aside.alias, aside.serial);
            }
            Ok(())
        })
    }
}
