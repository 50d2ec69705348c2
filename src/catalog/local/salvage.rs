//! Going on with what is left of a catalog that has lost commits.

use std::path::Path;

use super::database::folded;
use super::journal::Journal;
use super::watermark::Watermark;
use crate::catalog::{Catalog, DATABASE_FILE, JOURNAL_FILE, Result, schema};

impl Catalog {
    /// Makes a closed catalog end at the last commit before its damage. `keep` first gets the journal's path and that
    /// commit's number.
    pub fn give_up_lost_commits(store: &Path, keep: impl FnOnce(&Path, i64) -> std::io::Result<()>) -> Result<()> {
        let path = store.join(JOURNAL_FILE);
        let folded = folded(&schema::connect(&store.join(DATABASE_FILE))?)?;
        let journal = Journal::open(&path, 0)?;
        let sound = journal.scan(folded, |_, _| Ok(()))?;
        keep(&path, sound.last)?;
        journal.cut(sound.length)?;
        Ok(Watermark::open(store)?.lower(sound.last)?)
    }
}
