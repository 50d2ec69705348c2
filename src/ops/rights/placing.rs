//! An entry together with the place where it stands, as far as the caller may know that.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::acl::{Effect, Entry, EntryText, Source};
use crate::catalog::Node;
use crate::error::Result;
use crate::files::ReadTx;
use crate::policy::{Chain, Object, Route, StorePath, entry_text, known_path, label_of};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct PlacedEntry {
    #[serde(flatten)]
    pub entry: EntryText,
    /// Where it stands, unless the caller may not know.
    pub on: Option<StorePath>,
    pub inherited: bool,
    pub creator: bool,
    /// It belongs to a limit that was taken from the document at `on`.
    pub limit: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ExplainedStep {
    #[serde(flatten)]
    pub entry: PlacedEntry,
    pub effect: Effect,
}

pub fn place_entry(
    tx: &ReadTx<'_>,
    object: &Object,
    chain: &Chain,
    level: usize,
    entry: &Entry,
) -> Result<PlacedEntry> {
    Ok(PlacedEntry {
        entry: entry_text(tx, entry)?,
        on: chain.nodes.get(level).map(|node| place_of(tx, object, node)).transpose()?.flatten(),
        inherited: level > 0,
        creator: entry.source == Source::Creation,
        limit: entry.source == Source::Limit,
    })
}

/// The path of a node in the object's chain. A link gives away nothing of where its origin lies.
pub fn place_of(tx: &ReadTx<'_>, object: &Object, node: &Arc<Node>) -> Result<Option<StorePath>> {
    if node.id == object.node.id {
        return label_of(tx, object).map(Some);
    }
    match (object.node.origin(), node.origin()) {
        (Some(_), _) => Ok(None),
        (None, Some(_)) => known_path(tx, Route::Direct, node),
        (None, None) => known_path(tx, object.route, node),
    }
}
