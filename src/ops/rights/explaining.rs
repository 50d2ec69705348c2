//! `acl show`, `explain` and `can`.

use serde::{Deserialize, Serialize};

use super::limits::{self, ShownLimit};
use super::placing::{ExplainedStep, PlacedEntry, place_entry, place_of};
use super::who::link_notes;
use crate::acl::{self, Activity, ActivitySet, Source};
use crate::catalog::Role;
use crate::error::Result;
use crate::files::{Dms, ReadTx, find_object};
use crate::policy::{
    AskAboutOthers, Caller, Chain, Identity, Object, Rights, Route, StorePath, activity_named, actor_name, chain_of,
    entries_in_force, identity_of, is_origin_of, known_path, leads_somewhere, route_root, user_named,
};

#[derive(Debug, Serialize, Deserialize)]
pub struct ShowAcl {
    pub path: StorePath,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ShownAcl {
    pub path: StorePath,
    pub inherits: bool,
    pub link: bool,
    /// The entries come from a link's own ACL.
    pub own_acl: bool,
    /// Those that count for the object, nearest first.
    pub entries: Vec<PlacedEntry>,
    /// The protection that it keeps from other documents. Their NoAuth entries are among `entries` too.
    pub limits: Vec<ShownLimit>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Explain {
    pub path: StorePath,
    /// `None` for the caller.
    pub user: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Explanation {
    pub path: StorePath,
    pub user: String,
    pub rights: Vec<String>,
    pub steps: Vec<ExplainedStep>,
    /// What counts beside the rule.
    pub notes: Vec<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Can {
    pub path: StorePath,
    pub user: String,
    pub activity: String,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Answer {
    pub path: StorePath,
    pub user: String,
    pub activity: String,
    pub allowed: bool,
    pub notes: Vec<String>,
}

pub fn show_acl(dms: &Dms, caller: &Caller, request: ShowAcl) -> Result<ShownAcl> {
    dms.read(caller, |tx| {
        let object = find_object(tx, &request.path)?;
        let chain = chain_of(tx, &object.node, object.route)?;
        let (mut entries, mut nearer) = (Vec::<PlacedEntry>::new(), Vec::new());
        for (level, node) in chain.nodes.iter().enumerate() {
            let on = place_of(tx, &object, node)?;
            for (entry, source) in entries_in_force(tx, &node.acl)? {
                if (level == 0 || !entry.here) && !nearer.contains(&entry.holder) {
                    let (inherited, creator) = (level > 0, source == Source::Creation);
                    entries.push(PlacedEntry { entry, on: on.clone(), inherited, creator, limit: false });
                }
            }
            if !node.acl.inherits {
                break;
            }
            // A farther entry returns when a timed one ends, so only a standing one hides it.
            let standing = entries.iter().filter(|placed| placed.entry.until.is_none());
            nearer = standing.map(|placed| placed.entry.holder.clone()).collect();
        }
        let inherits = chain.nodes.len() > usize::from(chain.lent) && chain.acls().take(1).all(|acl| acl.inherits);
        let link = object.node.origin().is_some();
        let limits = limits::shown(tx, &object, &chain)?;
        limits::add_no_auths(&mut entries, &limits);
        Ok(ShownAcl { path: request.path.clone(), inherits, link, own_acl: chain.lent, entries, limits })
    })
}

pub fn explain(dms: &Dms, caller: &Caller, request: Explain) -> Result<Explanation> {
    dms.snapshot(caller, |tx| {
        let object = find_object(tx, &request.path)?;
        let identity = asked_about(tx, &object, request.user.as_deref())?;
        let chain = chain_of(tx, &object.node, object.route)?;
        let decision = identity.subject.as_ref().map(|subject| acl::decide(subject, chain.acls(), tx.now));
        let steps = decision.into_iter().flat_map(|decision| decision.steps).map(|step| {
            Ok(ExplainedStep { entry: place_entry(tx, &object, &chain, step.level, &step.entry)?, effect: step.effect })
        });
        let mut steps = steps.collect::<Result<Vec<_>>>()?;
        steps.extend(limits::steps(tx, &identity, &object, &chain)?);
        let rights = usable_rights(tx, &identity, &object)?;
        let lacking = tx.activities.held_on(Activity::ADMIN.into(), chain.scope).without(spelled(tx, rights, &chain));
        let mut notes = notes_on(tx, &identity, &object, rights, &chain)?;
        notes.extend(link_notes(tx, &identity, &object, lacking)?);
        Ok(Explanation {
            user: actor_name(tx, identity.actor)?,
            rights: tx.activities.names(spelled(tx, rights, &chain)),
            steps,
            notes,
            path: request.path.clone(),
        })
    })
}

pub fn can(dms: &Dms, caller: &Caller, request: Can) -> Result<Answer> {
    dms.snapshot(caller, |tx| {
        let object = find_object(tx, &request.path)?;
        let identity = asked_about(tx, &object, Some(&request.user))?;
        let activity = activity_named(tx, &request.activity)?;
        let (rights, chain) = (usable_rights(tx, &identity, &object)?, chain_of(tx, &object.node, object.route)?);
        let allowed = spelled(tx, rights, &chain).contains(activity);
        let mut notes = notes_on(tx, &identity, &object, rights, &chain)?;
        if !allowed && activity == Activity::DELETE && deletes_as_child(tx, &identity, &object)? {
            notes.push("DelChild on its folder allows deleting it all the same".to_owned());
        }
        if !allowed {
            notes.extend(link_notes(tx, &identity, &object, activity.into())?);
        }
        let (user, activity) = (actor_name(tx, identity.actor)?, tx.activities.names(activity.into()).concat());
        Ok(Answer { path: request.path.clone(), user, activity, allowed, notes })
    })
}

/// Somebody's rights as an operation meets them: none through a link that does not let them in, and none but Read
/// on a link that leads nowhere.
pub fn usable_rights(tx: &ReadTx<'_>, identity: &Identity, object: &Object) -> Result<Rights> {
    let mut rights = tx.rights_of(identity, &object.node, object.route)?;
    if let Route::Link(_) = object.route {
        let start = route_root(tx, object.route)?.map(|root| tx.rights_of(identity, &root.object.node, object.route));
        if !start.transpose()?.is_some_and(|start| start.sees()) {
            return Ok(Rights { unlimited: rights.unlimited, ..Rights::default() });
        }
    }
    if !leads_somewhere(tx, &object.node)? {
        rights.held = rights.held.iter().filter(|activity| *activity == Activity::READ).collect();
    }
    Ok(rights)
}

pub fn spelled(tx: &ReadTx<'_>, rights: Rights, chain: &Chain) -> ActivitySet {
    if rights.unlimited { tx.activities.held_on(Activity::ADMIN.into(), chain.scope) } else { rights.held }
}

fn asked_about(tx: &ReadTx<'_>, object: &Object, user: Option<&str>) -> Result<Identity> {
    let Some(user) = user else { return Ok(tx.identity.clone()) };
    let user = user_named(tx, user)?;
    if tx.identity.actor.user() == Some(user.id) {
        return Ok(tx.identity.clone());
    }
    tx.require(AskAboutOthers, object)?;
    identity_of(tx, &user)
}

fn deletes_as_child(tx: &ReadTx<'_>, identity: &Identity, object: &Object) -> Result<bool> {
    let node = &object.node;
    if node.is_folder() || node.role != Role::Ordinary || is_origin_of(tx, node, object.route)? {
        return Ok(false);
    }
    let folder = tx.object(tx.node(node.parent)?, object.route)?;
    Ok(usable_rights(tx, identity, object)?.sees() && usable_rights(tx, identity, &folder)?.has(Activity::DEL_CHILD))
}

fn notes_on(
    tx: &ReadTx<'_>,
    identity: &Identity,
    object: &Object,
    rights: Rights,
    chain: &Chain,
) -> Result<Vec<String>> {
    let (user, node) = (actor_name(tx, identity.actor)?, &object.node);
    let is_link = node.origin().is_some();
    let mut notes = Vec::new();
    let mut note = |applies: bool, text: String| notes.extend(applies.then_some(text));
    note(rights.unlimited, format!("{user} is a store administrator, whom no ACL stops"));
    note(chain.lent, "the link's own ACL stands in for the origin's".to_owned());
    note(is_link && !chain.lent, "the link has its origin's ACL".to_owned());
    note(!leads_somewhere(tx, node)?, "the link's origin has been deleted".to_owned());
    note(is_link && rights.controls, format!("as an Admin of the origin, {user} may change the link's ACL"));
    note(chain.nodes.is_empty() && !is_link, "it is a side file, private to its maker".to_owned());
    if let Some(document) = chain.nodes.first().filter(|_| node.is_side_file()) {
        let path = known_path(tx, object.route, document)?.map_or("a document".into(), |path| path.to_string());
        note(true, format!("it is a side file of {path}, and has its rights"));
    }
    note(
        rights.held.contains(Activity::ADMIN) && !rights.has_control() && node.role == Role::Ordinary,
        "Admin through a link allows no change of the ACL, no granting and no moving out".to_owned(),
    );
    if let Some(checkout) = node.checkout.filter(|checkout| checkout.by != identity.actor) {
        let by = actor_name(tx, checkout.by)?;
        note(true, format!("{by} has checked it out, so for now nobody else can change, rename or delete it"));
    }
    notes.extend(limits::notes(tx, identity, object, chain)?);
    Ok(notes)
}
