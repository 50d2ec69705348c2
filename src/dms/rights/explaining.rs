//! `acl show`, `explain` and `can`.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::limits::{self, ShownLimit};
use super::points::Chain;
use crate::acl::{self, Activity, ActivitySet, Effect, Entry, EntryText, Source};
use crate::catalog::{Node, Role};
use crate::dms::access::{Object, Rights};
use crate::dms::caller::Identity;
use crate::dms::transaction::Tx;
use crate::dms::{Caller, Dms, Result, Route, StorePath};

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
pub struct ExplainedStep {
    #[serde(flatten)]
    pub entry: PlacedEntry,
    pub effect: Effect,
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

impl Dms {
    pub fn show_acl(&self, caller: &Caller, request: ShowAcl) -> Result<ShownAcl> {
        self.read(caller, |tx| {
            let object = tx.target(&request.path)?;
            let chain = tx.chain(&object.node, object.route)?;
            let (mut entries, mut nearer) = (Vec::<PlacedEntry>::new(), Vec::new());
            for (level, node) in chain.nodes.iter().enumerate() {
                let on = tx.place_of(&object, node)?;
                for (entry, source) in tx.entries_in_force(&node.acl)? {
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
            Ok(ShownAcl { path: request.path, inherits, link, own_acl: chain.lent, entries, limits })
        })
    }

    pub fn explain(&self, caller: &Caller, request: Explain) -> Result<Explanation> {
        self.read(caller, |tx| {
            let object = tx.target(&request.path)?;
            let identity = tx.asked_about(&object, request.user.as_deref())?;
            let chain = tx.chain(&object.node, object.route)?;
            let decision = identity.subject.as_ref().map(|subject| acl::decide(subject, chain.acls(), tx.now));
            let steps = decision.into_iter().flat_map(|decision| decision.steps).map(|step| {
                Ok(ExplainedStep { entry: tx.placed(&object, &chain, step.level, &step.entry)?, effect: step.effect })
            });
            let mut steps = steps.collect::<Result<Vec<_>>>()?;
            steps.extend(limits::steps(tx, &identity, &object, &chain)?);
            let rights = tx.usable_rights(&identity, &object)?;
            let lacking =
                tx.activities.held_on(Activity::ADMIN.into(), chain.scope).without(tx.spelled(rights, &chain));
            let mut notes = tx.notes(&identity, &object, rights, &chain)?;
            notes.extend(tx.link_notes(&identity, &object, lacking)?);
            Ok(Explanation {
                user: tx.actor_name(identity.actor)?,
                rights: tx.activities.names(tx.spelled(rights, &chain)),
                steps,
                notes,
                path: request.path,
            })
        })
    }

    pub fn can(&self, caller: &Caller, request: Can) -> Result<Answer> {
        self.read(caller, |tx| {
            let object = tx.target(&request.path)?;
            let identity = tx.asked_about(&object, Some(&request.user))?;
            let activity = tx.activity_named(&request.activity)?;
            let (rights, chain) = (tx.usable_rights(&identity, &object)?, tx.chain(&object.node, object.route)?);
            let allowed = tx.spelled(rights, &chain).contains(activity);
            let mut notes = tx.notes(&identity, &object, rights, &chain)?;
            if !allowed && activity == Activity::DELETE && tx.deletes_as_child(&identity, &object)? {
                notes.push("DelChild on its folder allows deleting it all the same".to_owned());
            }
            if !allowed {
                notes.extend(tx.link_notes(&identity, &object, activity.into())?);
            }
            let (user, activity) = (tx.actor_name(identity.actor)?, tx.activities.names(activity.into()).concat());
            Ok(Answer { path: request.path, user, activity, allowed, notes })
        })
    }
}

impl Tx<'_> {
    /// Somebody's rights as an operation meets them: none through a link that does not let them in, and none but Read
    /// on a link that leads nowhere.
    pub(super) fn usable_rights(&self, identity: &Identity, object: &Object) -> Result<Rights> {
        let mut rights = self.rights_of(identity, &object.node, object.route)?;
        if let Route::Link(_) = object.route {
            let start = self.gate(object.route)?.map(|gate| self.rights_of(identity, &gate.object.node, object.route));
            if !start.transpose()?.is_some_and(|start| start.sees()) {
                return Ok(Rights { unlimited: rights.unlimited, ..Rights::default() });
            }
        }
        if !self.leads_somewhere(&object.node)? {
            rights.held = rights.held.iter().filter(|activity| *activity == Activity::READ).collect();
        }
        Ok(rights)
    }

    /// False for a link whose origin has been deleted.
    pub(super) fn leads_somewhere(&self, node: &Node) -> Result<bool> {
        node.origin().map_or(Ok(true), |origin| Ok(self.find_node(origin)?.is_some_and(|origin| origin.is_live())))
    }

    pub(super) fn spelled(&self, rights: Rights, chain: &Chain) -> ActivitySet {
        if rights.unlimited { self.activities.held_on(Activity::ADMIN.into(), chain.scope) } else { rights.held }
    }

    pub(super) fn placed(&self, object: &Object, chain: &Chain, level: usize, entry: &Entry) -> Result<PlacedEntry> {
        Ok(PlacedEntry {
            entry: self.entry_text(entry)?,
            on: chain.nodes.get(level).map(|node| self.place_of(object, node)).transpose()?.flatten(),
            inherited: level > 0,
            creator: entry.source == Source::Creation,
            limit: entry.source == Source::Limit,
        })
    }

    /// The path of a node in the object's chain. A link gives away nothing of where its origin lies.
    fn place_of(&self, object: &Object, node: &Arc<Node>) -> Result<Option<StorePath>> {
        if node.id == object.node.id {
            return self.label(object).map(Some);
        }
        match (object.node.origin(), node.origin()) {
            (Some(_), _) => Ok(None),
            (None, Some(_)) => self.known_path(Route::Direct, node),
            (None, None) => self.known_path(object.route, node),
        }
    }

    fn asked_about(&self, object: &Object, user: Option<&str>) -> Result<Identity> {
        let Some(user) = user else { return Ok(self.identity.clone()) };
        let user = self.user_named(user)?;
        if self.identity.actor.user() == Some(user.id) {
            return Ok(self.identity.clone());
        }
        let _ = self.require_control(object, "ask about other people's rights on")?;
        self.identity_of(&user)
    }

    fn deletes_as_child(&self, identity: &Identity, object: &Object) -> Result<bool> {
        let node = &object.node;
        if node.is_folder() || node.role != Role::Ordinary || self.is_origin_of(node, object.route)? {
            return Ok(false);
        }
        let folder = self.object(self.node(node.parent)?, object.route)?;
        Ok(self.usable_rights(identity, object)?.sees()
            && self.usable_rights(identity, &folder)?.has(Activity::DEL_CHILD))
    }

    fn notes(&self, identity: &Identity, object: &Object, rights: Rights, chain: &Chain) -> Result<Vec<String>> {
        let (user, node) = (self.actor_name(identity.actor)?, &object.node);
        let is_link = node.origin().is_some();
        let mut notes = Vec::new();
        let mut note = |applies: bool, text: String| notes.extend(applies.then_some(text));
        note(rights.unlimited, format!("{user} is a store administrator, whom no ACL stops"));
        note(chain.lent, "the link's own ACL stands in for the origin's".to_owned());
        note(is_link && !chain.lent, "the link has its origin's ACL".to_owned());
        note(!self.leads_somewhere(node)?, "the link's origin has been deleted".to_owned());
        note(is_link && rights.controls, format!("as an Admin of the origin, {user} may change the link's ACL"));
        note(chain.nodes.is_empty() && !is_link, "it is a side file, private to its maker".to_owned());
        if let Some(document) = chain.nodes.first().filter(|_| node.is_side_file()) {
            let path = self.known_path(object.route, document)?.map_or("a document".into(), |path| path.to_string());
            note(true, format!("it is a side file of {path}, and has its rights"));
        }
        note(
            rights.held.contains(Activity::ADMIN) && !rights.has_control() && node.role == Role::Ordinary,
            "Admin through a link allows no change of the ACL, no granting and no moving out".to_owned(),
        );
        if let Some(checkout) = node.checkout.filter(|checkout| checkout.by != identity.actor) {
            let by = self.actor_name(checkout.by)?;
            note(true, format!("{by} has checked it out, so for now nobody else can change, rename or delete it"));
        }
        notes.extend(limits::notes(self, identity, object, chain)?);
        Ok(notes)
    }
}
