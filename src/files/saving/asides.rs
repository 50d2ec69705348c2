//! Showing a document under another name for the length of a save.

use std::time::{Duration, Instant};

use crate::catalog::{Name, Node};
use crate::error::{Error, Result};
use crate::files::memory::asides::Aside;
use crate::files::naming::asides::aside_in;
use crate::files::state::{Dms, ReadTx};
use crate::policy::Found;

/// Housekeeping comes by late, and the document must be back within ten seconds.
const ASIDE: Duration = Duration::from_millis(9_000);

/// Shows the document that stands at `name` under `alias` instead.
pub fn set_aside(tx: &ReadTx<'_>, folder: &Found, name: &Name, document: &Node, alias: &Name) -> Result<()> {
    let earlier = aside_in(tx, folder, name)?.map(|(aside, _)| aside);
    let aside = Aside {
        document: document.id,
        inode: document.inode,
        route: folder.object.route,
        container: folder.container().ok_or_else(Error::stale)?,
        alias: alias.clone(),
        by: tx.identity.actor,
        since: earlier.as_ref().map_or_else(Instant::now, |earlier| earlier.since),
        home: earlier.map_or_else(|| name.clone(), |earlier| earlier.home),
    };
    end_aside(tx, &aside);
    tx.on_commit(|files| files.asides.0.lock().push(aside));
    Ok(())
}

pub fn end_aside(tx: &ReadTx<'_>, aside: &Aside) {
    let ended = (aside.document, aside.route);
    tx.on_commit(move |files| files.asides.0.lock().retain(|aside| (aside.document, aside.route) != ended));
}

/// Gives up on the saves whose second half is overdue.
pub fn end_overdue_saves(dms: &Dms) -> Result<()> {
    dms.files.vacancies.forget_old();
    let asides = &dms.files.asides.0;
    let is_overdue = |aside: &Aside| aside.since.elapsed() > ASIDE;
    if !asides.lock().iter().any(is_overdue) {
        return Ok(());
    }
    dms.write(&dms.itself(), |tx| {
        for aside in asides.lock().extract_if(.., |aside| is_overdue(aside)) {
            tx.outdate(aside.container, &aside.alias, aside.inode);
        }
        Ok(())
    })
}
