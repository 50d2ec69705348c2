//! Going on with what is left of a catalog that has lost commits.

use std::path::Path;

use super::database::position;
use super::journal::Journal;
use super::watermark::Watermark;
use crate::catalog::error::Result;
use crate::catalog::files::{DATABASE_FILE, JOURNAL_FILE};
use crate::catalog::schema;

/// Cuts the journal back to its last sound commit, after `keep` has had it.
pub fn give_up_lost_commits(store: &Path, keep: impl FnOnce(&Path, i64) -> std::io::Result<()>) -> Result<()> {
    let path = store.join(JOURNAL_FILE);
    let position = position(&schema::connect(&store.join(DATABASE_FILE))?)?;
    let journal = Journal::open(&path, 0)?;
    let sound = journal.scan(position, |_, _| Ok(()))?;
    keep(&path, sound.last)?;
    journal.cut(sound.length)?;
    Ok(Watermark::open(store)?.lower(sound.last)?)
}
