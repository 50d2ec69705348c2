//! The activities that a store adds to the built-in ones.

use serde::{Deserialize, Serialize};

use super::audit::Action;
use super::permit::Permit;
use super::transaction::Tx;
use super::{Caller, Dms, Error, ErrorKind, Result};
use crate::acl::{self, Activities, Activity, Definition, Grant, Scope};

const LONGEST_NAME: usize = 64;
/// The kernel's limit for the name of an extended attribute.
const LONGEST_KEY: usize = 255;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ActivityText {
    pub name: String,
    pub includes: Vec<String>,
    pub included_in: Vec<String>,
    /// `None` for documents and folders alike.
    pub on: Option<Scope>,
    pub guards: Option<String>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct ListedActivity {
    /// With all that it includes and is included in, directly or not.
    #[serde(flatten)]
    pub activity: ActivityText,
    pub built_in: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct RemoveActivity {
    pub name: String,
}

impl Dms {
    pub fn add_activity(&self, caller: &Caller, request: ActivityText) -> Result<()> {
        self.change(caller, |tx| {
            let permit = tx.require_administrator("add an activity")?;
            let definition = tx.define(request)?;
            let custom = tx.activities.definitions().iter().filter(|other| !other.activity.is_built_in());
            if Activities::new(custom.chain([&definition]).cloned()).has_cycle() {
                return Err(cycle(&definition.name));
            }
            tx.edit(&permit)?.insert_activity(&definition)?;
            tx.record_general(Action::Activity, format!("add {}", tx.definition_in_a_line(&definition)));
            tx.make_durable();
            Ok(())
        })
    }

    pub fn remove_activity(&self, caller: &Caller, request: RemoveActivity) -> Result<()> {
        self.change(caller, |tx| {
            let permit = tx.require_administrator("remove an activity")?;
            let activity = tx.activity_named(&request.name)?;
            let name = tx.activities.names(activity.into()).concat();
            if activity.is_built_in() {
                return Err(Error::new(ErrorKind::NotPermitted, format!("{name} is built in, and cannot be removed")));
            }
            for definition in tx.activities.definitions() {
                if (definition.includes | definition.included_in).contains(activity) {
                    let error = Error::new(ErrorKind::Busy, format!("{name} is in use by {}", definition.name));
                    return Err(error.hint(format!("remove the activity {} first", definition.name)));
                }
                if definition.activity == activity {
                    tx.record_general(Action::Activity, format!("remove {}", tx.definition_in_a_line(definition)));
                }
            }
            tx.withdraw(&permit, activity, &name)?;
            tx.make_durable();
            Ok(tx.edit(&permit)?.delete_activity(activity)?)
        })
    }

    pub fn list_activities(&self, caller: &Caller, (): ()) -> Result<Vec<ListedActivity>> {
        self.read(caller, |tx| {
            if !tx.identity.is_known() {
                let _ = tx.require_administrator("list the activities without being a user of the store")?;
            }
            let all = &tx.activities;
            let listed = |Definition { activity, name, scope, guards, .. }: &Definition| {
                let above = all.definitions().iter().map(|other| other.activity);
                let above =
                    above.filter(|other| other != activity && all.spelled_out((*other).into()).contains(*activity));
                let text = ActivityText {
                    name: name.clone(),
                    includes: all.names(all.spelled_out((*activity).into()).without(*activity)),
                    included_in: all.names(above.collect()),
                    on: *scope,
                    guards: guards.clone(),
                };
                ListedActivity { activity: text, built_in: activity.is_built_in() }
            };
            Ok(all.definitions().iter().map(listed).collect())
        })
    }
}

impl Tx<'_> {
    fn define(&self, text: ActivityText) -> Result<Definition> {
        require_name(&text.name)?;
        if let Some(taken) = self.activities.named(&text.name) {
            return Err(Error::new(ErrorKind::Exists, format!("{} is the activity {}", text.name, taken.name)));
        }
        if text.includes.iter().chain(&text.included_in).any(|other| other.eq_ignore_ascii_case(&text.name)) {
            return Err(cycle(&text.name));
        }
        text.guards.iter().try_for_each(|key| self.require_unguarded(key))?;
        let is_free = |number: &Activity| self.activities.definitions().iter().all(|used| used.activity != *number);
        let activity = Activity::CUSTOM.filter_map(Activity::from_number).find(is_free).ok_or_else(|| {
            Error::new(ErrorKind::Limit, format!("a store can add at most {} activities", Activity::CUSTOM.len()))
        })?;
        Ok(Definition {
            activity,
            includes: self.activities_named(&text.includes)?,
            included_in: self.activities_named(&text.included_in)?,
            name: text.name,
            scope: text.on,
            guards: text.guards,
        })
    }

    fn require_unguarded(&self, key: &str) -> Result<()> {
        let is_metadata = key.strip_prefix("user.").is_some_and(|rest| !rest.is_empty() && !rest.starts_with("dms."));
        if !is_metadata || key.len() > LONGEST_KEY || key.contains(char::is_control) {
            let error = Error::new(ErrorKind::Invalid, format!("{key:?} is no metadata key"));
            return Err(error.hint("give one that begins with user. but not with user.dms., such as user.status"));
        }
        match self.activities.definitions().iter().find(|other| other.guards.as_deref() == Some(key)) {
            Some(other) => Err(Error::new(ErrorKind::Exists, format!("{} guards {key} already", other.name))),
            None => Ok(()),
        }
    }

    /// Refuses while an entry in force names the activity. In the others (expired, in the trash, of a removed holder,
    /// in a limit) it gives way to what it includes, since its number will go to the next new activity.
    fn withdraw(&self, permit: &Permit, activity: Activity, name: &str) -> Result<()> {
        let remainder = self.activities.spelled_out(activity.into());
        for id in self.nodes_granting(activity)? {
            let node = self.node(id)?;
            let mut acl = node.acl.clone();
            for entry in &mut acl.entries {
                let Grant::Activities(granted) = entry.grant else { continue };
                if !granted.contains(activity) {
                    continue;
                }
                let holder = self.holder(entry.holder)?;
                if node.is_live() && !entry.has_expired(self.now) && !holder.removed {
                    let (holder, path) = (holder.name, self.true_path(&node)?);
                    let error = Error::new(ErrorKind::Busy, format!("{name} is in use by {holder} on {path}"));
                    return Err(error.hint("dmsfs acl export dms:/ lists all entries; change those that name it"));
                }
                entry.grant = Grant::Activities((granted | remainder).without(activity));
            }
            self.edit(permit)?.update(id, |node| node.acl = acl)?;
        }
        for id in self.nodes_with_limits()? {
            let mut limits = self.node(id)?.acl.limits.clone();
            for entry in limits.iter_mut().flat_map(|limit| &mut limit.acl.entries) {
                if let Grant::Activities(granted) = entry.grant
                    && granted.contains(activity)
                {
                    entry.grant = Grant::Activities((granted | remainder).without(activity));
                }
            }
            if limits != self.node(id)?.acl.limits {
                self.edit(permit)?.update(id, |node| node.acl.limits = limits)?;
            }
        }
        Ok(())
    }

    fn definition_in_a_line(&self, definition: &Definition) -> String {
        let Definition { name, includes, included_in, scope, guards, .. } = definition;
        let names = |set| self.activities.names(set).join(",");
        let on = scope.map_or("both".to_owned(), |scope| format!("{scope:?}").to_lowercase());
        let guards = guards.as_deref().unwrap_or_default();
        format!(
            "{name} includes [{}] included in [{}] on [{on}] guards [{guards}]",
            names(*includes),
            names(*included_in)
        )
    }
}

fn require_name(name: &str) -> Result<()> {
    let is_word =
        name.starts_with(char::is_alphabetic) && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    if is_word && name.len() <= LONGEST_NAME && !acl::is_reserved(name) {
        return Ok(());
    }
    let hint = format!(
        "begin with a letter, go on with letters, digits, - and _ up to {LONGEST_NAME} bytes, \
         and avoid NoAuth, none, here and until"
    );
    Err(Error::new(ErrorKind::Invalid, format!("{name:?} cannot name an activity")).hint(hint))
}

fn cycle(name: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("{name} would make a cycle: it would include an activity that includes it"))
        .hint("Admin includes every activity, and every activity includes Read; dmsfs activity list shows the rest")
}
