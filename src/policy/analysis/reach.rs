//! All that one user can reach.

use std::collections::BTreeSet;
use std::iter;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::points::{Chain, Point, administered_path, chain_of};
use crate::acl::{self, Acl, Activity, Effect, Entry, EntryText, Scope, Source, Step, Subject};
use crate::catalog::{self, Holder, Role};
use crate::error::Result;
use crate::policy::access::leads_somewhere;
use crate::policy::entries::entry_text;
use crate::policy::location::Route;
use crate::policy::path::StorePath;
use crate::policy::paths::known_path;
use crate::policy::view::View;

/// A place at which an entry lets the user in. The rights flow on from there, unless the entry says `here`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Reached {
    pub path: StorePath,
    pub rights: Vec<String>,
    pub entries: Vec<EntryText>,
    /// The entries are a link's own ACL.
    pub link: bool,
    /// One of the entries is the user's as the creator.
    pub creator: bool,
}

/// By path, as far as the caller can name the places. What the user created counts where it adds a right.
pub fn reach_of(view: &View<'_>, user: &Holder) -> Result<Vec<Reached>> {
    let subject = catalog::subject(view, user.id)?;
    let mut ids = BTreeSet::from_iter(catalog::nodes_with_creator_entry(view, user.id)?);
    for holder in subject.holders() {
        ids.extend(catalog::nodes_naming(view, holder)?);
    }
    let mut reached = Vec::new();
    for id in ids {
        let node = view.node(id)?;
        if !node.is_live() || node.role != Role::Ordinary || !leads_somewhere(view, &node)? {
            continue;
        }
        let chain = chain_of(view, &node, Route::Direct)?;
        let local = granting_entries(view, &subject, &chain);
        let is_admin_anyway =
            || node.acl.inherits && chain.granted_from_above(&subject, view.now).contains(Activity::ADMIN);
        if local.is_empty() || (local.iter().all(|entry| entry.source == Source::Creation) && is_admin_anyway()) {
            continue;
        }
        let path = match view.identity.actor.user() == Some(user.id) {
            true => known_path(view, Route::Direct, &node)?,
            false => administered_path(view, Route::Direct, &Point::direct(Arc::clone(&node)))?,
        };
        let Some(path) = path else { continue };
        reached.push(Reached {
            path,
            rights: view.activities.names(view.activities.held_on(chain.granted(&subject, view.now), chain.scope)),
            entries: local.iter().map(|entry| entry_text(view, entry)).collect::<Result<_>>()?,
            link: chain.lent,
            creator: local.iter().any(|entry| entry.source == Source::Creation),
        });
    }
    reached.sort_by(|one, other| one.path.cmp(&other.path));
    Ok(reached)
}

/// The object's own entries that grant on it, or on its contents: a `--here` NoAuth may shut the folder alone.
fn granting_entries(view: &View<'_>, subject: &Subject, chain: &Chain) -> Vec<Entry> {
    let child = Acl::default();
    let here = acl::decide(subject, chain.acls(), view.now).steps;
    let below = acl::decide(subject, iter::once(&child).chain(chain.acls()), view.now).steps;
    let grants = |steps: &[Step], level, entry| steps.contains(&Step { level, entry, effect: Effect::Granted });
    let counts =
        |entry: &Entry| grants(&here, 0, *entry) || (chain.scope == Scope::Folder && grants(&below, 1, *entry));
    chain.local().iter().copied().filter(counts).collect()
}
