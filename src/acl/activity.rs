//! What can be done to an object, and which activities include which.

use std::ops::{BitAnd, BitOr, BitOrAssign};

use serde::{Deserialize, Serialize};

/// An activity, by its bit in an [`ActivitySet`]. The numbers are part of the store's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Activity(u8);

impl Activity {
    pub const READ: Self = Self(0);
    pub const READ_FILE: Self = Self(1);
    pub const WRITE: Self = Self(2);
    pub const WRITE_FILE: Self = Self(3);
    pub const CREATE_DOC: Self = Self(4);
    pub const DEL_CHILD: Self = Self(5);
    pub const DELETE: Self = Self(6);
    pub const DELETE_FOL: Self = Self(7);
    pub const RENAME: Self = Self(8);
    pub const ADMIN: Self = Self(9);

    /// The numbers that a store may give to activities of its own. Those below are kept for built-in ones.
    pub const CUSTOM: std::ops::Range<u8> = 15..63;

    pub fn from_number(number: u8) -> Option<Self> {
        (number < Self::CUSTOM.end).then_some(Self(number))
    }

    pub fn number(self) -> u8 {
        self.0
    }

    pub fn is_built_in(self) -> bool {
        self.0 < Self::CUSTOM.start
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ActivitySet(u64);

impl ActivitySet {
    pub const EMPTY: Self = Self(0);

    pub fn from_bits(bits: u64) -> Self {
        Self(bits)
    }

    pub fn bits(self) -> u64 {
        self.0
    }

    pub fn contains(self, activity: Activity) -> bool {
        self.0 & Self::from(activity).0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn without(self, other: impl Into<Self>) -> Self {
        Self(self.0 & !other.into().0)
    }

    pub fn iter(self) -> impl Iterator<Item = Activity> {
        (0..Activity::CUSTOM.end).map(Activity).filter(move |activity| self.contains(*activity))
    }
}

impl From<Activity> for ActivitySet {
    fn from(activity: Activity) -> Self {
        Self(1 << activity.0)
    }
}

impl<T: Into<ActivitySet>> BitOr<T> for ActivitySet {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self(self.0 | other.into().0)
    }
}

impl<T: Into<ActivitySet>> BitOrAssign<T> for ActivitySet {
    fn bitor_assign(&mut self, other: T) {
        *self = *self | other;
    }
}

impl BitAnd for ActivitySet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl FromIterator<Activity> for ActivitySet {
    fn from_iter<I: IntoIterator<Item = Activity>>(activities: I) -> Self {
        activities.into_iter().fold(Self::EMPTY, BitOr::bitor)
    }
}

/// The one kind of object on which an activity can be held.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    Document,
    Folder,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Definition {
    pub activity: Activity,
    pub name: String,
    pub includes: ActivitySet,
    pub included_in: ActivitySet,
    /// `None` for both kinds of object.
    pub scope: Option<Scope>,
    /// The metadata key that only holders of this activity may set.
    pub guards: Option<String>,
}

const BUILT_IN: [(Activity, &str, Activity); 10] = [
    (Activity::READ, "Read", Activity::READ),
    (Activity::READ_FILE, "ReadFile", Activity::READ),
    (Activity::WRITE, "Write", Activity::READ_FILE),
    (Activity::WRITE_FILE, "WriteFile", Activity::WRITE),
    (Activity::CREATE_DOC, "CreateDoc", Activity::READ),
    (Activity::DEL_CHILD, "DelChild", Activity::READ),
    (Activity::DELETE, "Delete", Activity::READ),
    (Activity::DELETE_FOL, "DeleteFol", Activity::READ),
    (Activity::RENAME, "Rename", Activity::READ),
    (Activity::ADMIN, "Admin", Activity::READ),
];

/// All the activities of a store, with their inclusion worked out.
#[derive(Clone, Debug)]
pub struct Activities {
    definitions: Vec<Definition>,
    /// For each definition: its activity, and all that it includes directly or not.
    closures: Vec<ActivitySet>,
}

impl Activities {
    /// The built-in activities and `custom`.
    pub fn new(custom: impl IntoIterator<Item = Definition>) -> Self {
        let built_in = BUILT_IN.iter().map(|&(activity, name, includes)| Definition {
            activity,
            name: name.to_owned(),
            includes: ActivitySet::from(includes).without(activity),
            included_in: ActivitySet::EMPTY,
            scope: None,
            guards: None,
        });
        let definitions: Vec<Definition> = built_in.chain(custom).collect();
        let closures = definitions.iter().map(|definition| closure(&definitions, definition.activity)).collect();
        Self { definitions, closures }
    }

    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    /// Finds an activity by its name or alias, in any letter case.
    pub fn named(&self, name: &str) -> Option<&Definition> {
        let name = if name.eq_ignore_ascii_case("own") { "admin".to_owned() } else { name.to_lowercase() };
        self.definitions.iter().find(|definition| definition.name.to_lowercase() == name)
    }

    pub fn names(&self, set: ActivitySet) -> Vec<String> {
        let held = self.definitions.iter().filter(|definition| set.contains(definition.activity));
        held.map(|definition| definition.name.clone()).collect()
    }

    /// `set` with all that its activities include.
    pub fn spelled_out(&self, set: ActivitySet) -> ActivitySet {
        let pairs = self.definitions.iter().zip(&self.closures);
        pairs.filter(|(definition, _)| set.contains(definition.activity)).fold(ActivitySet::EMPTY, |all, p| all | *p.1)
    }

    /// What `granted` amounts to on an object of this kind.
    pub fn held_on(&self, granted: ActivitySet, kind: Scope) -> ActivitySet {
        let foreign = self.definitions.iter().filter(|definition| definition.scope.is_some_and(|scope| scope != kind));
        self.spelled_out(granted).without(foreign.map(|definition| definition.activity).collect::<ActivitySet>())
    }

    /// Whether two activities include each other.
    pub fn has_cycle(&self) -> bool {
        // Each closure holds its own activity, so two are equal only if each holds the other's.
        self.closures.iter().enumerate().any(|(index, closure)| self.closures[..index].contains(closure))
    }
}

fn closure(definitions: &[Definition], activity: Activity) -> ActivitySet {
    let mut found = ActivitySet::from(activity) | Activity::READ;
    loop {
        let before = found;
        for definition in definitions {
            if found.contains(Activity::ADMIN) || definition.included_in.without(found) != definition.included_in {
                found |= definition.activity;
            }
            if found.contains(definition.activity) {
                found |= definition.includes;
            }
        }
        if found == before {
            return found;
        }
    }
}
