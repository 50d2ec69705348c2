//! The activities that a store adds to the built-in ones.

use serde::{Deserialize, Serialize};

use crate::acl::{self, Activities, Activity, Definition, Scope};
use crate::error::{Error, ErrorKind, Result};
use crate::files::{Dms, ReadTx};
use crate::policy::{Caller, ChangeActivities, ListActivities, WholeStore, activities_named, activity_named};
use crate::store::{delete_activity, insert_activity};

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

pub fn add_activity(dms: &Dms, caller: &Caller, request: ActivityText) -> Result<()> {
    dms.write(caller, |tx| {
        let permit = tx.authorize(ChangeActivities, &WholeStore)?;
        let definition = define(tx, request.clone())?;
        let custom = tx.activities.definitions().iter().filter(|other| !other.activity.is_built_in());
        if Activities::new(custom.chain([&definition]).cloned()).has_cycle() {
            return Err(cycle(&definition.name));
        }
        insert_activity(tx, permit, &definition)
    })
}

pub fn remove_activity(dms: &Dms, caller: &Caller, request: RemoveActivity) -> Result<()> {
    dms.write(caller, |tx| {
        let permit = tx.authorize(ChangeActivities, &WholeStore)?;
        let activity = activity_named(tx, &request.name)?;
        let name = tx.activities.names(activity.into()).concat();
        if activity.is_built_in() {
            return Err(Error::new(ErrorKind::NotPermitted, format!("{name} is built in, and cannot be removed")));
        }
        for definition in tx.activities.definitions() {
            if (definition.includes | definition.included_in).contains(activity) {
                let error = Error::new(ErrorKind::Busy, format!("{name} is in use by {}", definition.name));
                return Err(error.hint(format!("remove the activity {} first", definition.name)));
            }
        }
        delete_activity(tx, permit, tx.activities.named(&name).ok_or_else(Error::not_found)?)
    })
}

pub fn list_activities(dms: &Dms, caller: &Caller, (): ()) -> Result<Vec<ListedActivity>> {
    dms.read(caller, |tx| {
        tx.require(ListActivities, &WholeStore)?;
        let all = &tx.activities;
        let listed = |Definition { activity, name, scope, guards, .. }: &Definition| {
            let above = all.definitions().iter().map(|other| other.activity);
            let above = above.filter(|other| other != activity && all.spelled_out((*other).into()).contains(*activity));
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

fn define(tx: &ReadTx<'_>, text: ActivityText) -> Result<Definition> {
    require_name(&text.name)?;
    if let Some(taken) = tx.activities.named(&text.name) {
        return Err(Error::new(ErrorKind::Exists, format!("{} is the activity {}", text.name, taken.name)));
    }
    if text.includes.iter().chain(&text.included_in).any(|other| other.eq_ignore_ascii_case(&text.name)) {
        return Err(cycle(&text.name));
    }
    text.guards.iter().try_for_each(|key| require_unguarded(tx, key))?;
    let is_free = |number: &Activity| tx.activities.definitions().iter().all(|used| used.activity != *number);
    let activity = Activity::CUSTOM.filter_map(Activity::from_number).find(is_free).ok_or_else(|| {
        Error::new(ErrorKind::Limit, format!("a store can add at most {} activities", Activity::CUSTOM.len()))
    })?;
    Ok(Definition {
        activity,
        includes: activities_named(tx, &text.includes)?,
        included_in: activities_named(tx, &text.included_in)?,
        name: text.name,
        scope: text.on,
        guards: text.guards,
    })
}

fn require_unguarded(tx: &ReadTx<'_>, key: &str) -> Result<()> {
    let is_metadata = key.strip_prefix("user.").is_some_and(|rest| !rest.is_empty() && !rest.starts_with("dms."));
    if !is_metadata || key.len() > LONGEST_KEY || key.contains(char::is_control) {
        let error = Error::new(ErrorKind::Invalid, format!("{key:?} is no metadata key"));
        return Err(error.hint("give one that begins with user. but not with user.dms., such as user.status"));
    }
    match tx.activities.definitions().iter().find(|other| other.guards.as_deref() == Some(key)) {
        Some(other) => Err(Error::new(ErrorKind::Exists, format!("{} guards {key} already", other.name))),
        None => Ok(()),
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
