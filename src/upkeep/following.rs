//! Keeping in step with the other hosts of a shared store: following their changes, confirming them, and holding the lease.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::catalog::{Incoming, Server};
use crate::error::Result;
use crate::files::{Dms, ReadTx};
use crate::store::Notice;

const RENEWAL: Duration = Duration::from_secs(1);
const WATCH: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct Follower {
    is_stopping: AtomicBool,
    threads: Mutex<Vec<JoinHandle<()>>>,
}

/// Names that the kernel is to forget, and the number of the change that this confirms.
type Errand = (Vec<Notice>, i64);

type Work = Box<dyn FnOnce(&Dms, &Server) + Send>;

pub fn start_following(dms: &Arc<Dms>, follower: &Arc<Follower>) -> Result<()> {
    let (errands, waiting) = mpsc::channel();
    let (alive, ended) = mpsc::channel();
    let start = |name: &str, work: Work| {
        let dms = Arc::clone(dms);
        let work = move || {
            if let Some(server) = dms.engine().server() {
                work(&dms, server);
            }
        };
        thread::Builder::new().name(name.to_owned()).spawn(work).map(|thread| follower.threads.lock().push(thread))
    };
    let own = Arc::clone(follower);
    start("follower", Box::new(move |dms, server| follow(dms, &own, server, &errands, alive)))?;
    start("teller", Box::new(move |dms, server| tell(dms, server, &waiting)))?;
    start("lease", Box::new(move |dms, server| watch_lease(dms, server, &ended)))?;
    Ok(())
}

pub fn stop_following(dms: &Dms, follower: &Follower) -> Result<()> {
    let Some(server) = dms.engine().server() else { return Ok(()) };
    follower.is_stopping.store(true, Ordering::Relaxed);
    server.lease.wake();
    for thread in follower.threads.lock().drain(..) {
        thread.join().unwrap_or_else(|_| log::error!("following the other hosts had ended early"));
    }
    Ok(server.lease.end()?)
}

fn follow(dms: &Dms, follower: &Follower, server: &Server, errands: &Sender<Errand>, _alive: Sender<()>) {
    let (mut renewed, mut is_failing) = (None::<Instant>, false);
    while !follower.is_stopping.load(Ordering::Relaxed) {
        let now = Instant::now();
        let renews = renewed.is_none_or(|renewed| now - renewed >= RENEWAL);
        match take_changes_in(dms, server, errands, renews) {
            Ok(()) if renews => {
                server.lease.hold(now);
                if std::mem::take(&mut is_failing) {
                    log::info!("the catalog's server is back");
                }
                renewed = Some(now);
            }
            Ok(()) => {}
            Err(error) => {
                server.lease.note_failure();
                if !std::mem::replace(&mut is_failing, true) {
                    log::warn!("cannot renew the lease, and will go on trying: {error}");
                }
                renewed = None;
                thread::sleep(WATCH);
            }
        }
        server.lease.listen(renewed.map_or(WATCH, |renewed| RENEWAL.saturating_sub(renewed.elapsed())));
    }
}

fn take_changes_in(dms: &Dms, server: &Server, errands: &Sender<Errand>, renews: bool) -> Result<()> {
    // With nothing new, a long command that has the write lock must not cost the lease.
    let is_current = renews && server.has_seen(server.lease.renew()?);
    if is_current {
        dms.engine().refresh_if_idle()?
    } else {
        dms.engine().refresh()?
    }
    let (incoming, seen) = server.take_changes();
    let events = if incoming.is_empty() {
        Vec::new()
    } else {
        dms.read_without_lease(&dms.itself(), |tx| notices_of(dms, tx, &incoming))
            .unwrap_or_else(|_| vec![Notice::Everything])
    };
    let (names, at_once): (Vec<_>, _) = events.into_iter().partition(|event| matches!(event, Notice::Name { .. }));
    dms.publish(&dms.itself(), at_once);
    if !incoming.is_empty() {
        server.lease.confirm(seen, 0)?;
    }
    // Even with no names it goes this way, so that it does not overtake those of earlier changes.
    let _ = errands.send((names, seen));
    Ok(())
}

fn tell(dms: &Dms, server: &Server, errands: &Receiver<Errand>) {
    while let Ok((mut names, mut seen)) = errands.recv() {
        for (more, later) in errands.try_iter() {
            names.extend(more);
            seen = later;
        }
        dms.publish(&dms.itself(), names);
        // The next renewal brings another errand, so a failure mends itself.
        let _ = server.lease.confirm(seen, seen);
    }
}

/// A thread of its own, since the follower may be waiting for the server just when the lease ends.
fn watch_lease(dms: &Dms, server: &Server, ended: &Receiver<()>) {
    let mut was_held = false;
    while ended.recv_timeout(WATCH) == Err(RecvTimeoutError::Timeout) {
        let is_held = server.lease.is_held();
        if std::mem::replace(&mut was_held, is_held) && !is_held {
            log::warn!("the lease has ended: this host serves nothing until it is renewed");
            dms.publish(&dms.itself(), vec![Notice::Everything]);
        }
    }
}

fn notices_of(dms: &Dms, tx: &ReadTx<'_>, incoming: &[Incoming]) -> Result<Vec<Notice>> {
    let mut notices = Vec::new();
    for change in incoming {
        let Incoming::Nodes(nodes) = change else { return Ok(vec![Notice::Everything]) };
        for change in nodes {
            let inode = change.after.as_ref().map(|after| after.inode);
            change.before.iter().filter(|before| Some(before.inode) != inode).for_each(|before| tx.retire(before));
        }
        // A later change may have removed a folder that these speak of.
        let Ok(outdated) = dms.examine(tx, nodes, false) else { return Ok(vec![Notice::Everything]) };
        notices.extend(outdated);
    }
    Ok(notices)
}
