//! Many users at once, each as the rule sees them.

use std::collections::BTreeMap;
use std::convert::Infallible;

use rustc_hash::FxHashMap;

use crate::acl::{HolderId, HolderKind, Subject};
use crate::catalog::{self, Holder};
use crate::error::Result;
use crate::policy::view::View;

pub struct Person {
    pub name: String,
    pub subject: Subject,
    pub is_administrator: bool,
}

pub struct Census {
    pub people: BTreeMap<HolderId, Person>,
    within: FxHashMap<HolderId, Vec<HolderId>>,
}

impl Census {
    /// The users that a holder is or contains.
    pub fn within(&self, holder: HolderId) -> &[HolderId] {
        self.within.get(&holder).map_or(&[], Vec::as_slice)
    }

    /// As [`Self::within`], less the store administrators, whom no ACL concerns.
    pub fn governed_by(&self, holder: HolderId) -> impl Iterator<Item = &Person> {
        self.within(holder).iter().filter_map(|user| self.people.get(user)).filter(|person| !person.is_administrator)
    }
}

/// All users, by two queries however many they are.
pub fn take_census(view: &View<'_>) -> Result<Census> {
    let containers = catalog::all_containers(view)?;
    let containers_of = |member| Ok::<_, Infallible>(containers.get(&member).cloned().unwrap_or_default());
    Ok(count(
        view,
        catalog::holders(view, HolderKind::User)?.into_iter().map(|user| {
            let Ok(subject) = Subject::gather(user.id, containers_of);
            (user, subject)
        }),
    ))
}

pub fn census_of(view: &View<'_>, users: impl Iterator<Item = HolderId>) -> Result<Census> {
    let users = users.map(|user| Ok((catalog::holder(view, user)?, Subject::clone(&*catalog::subject(view, user)?))));
    Ok(count(view, users.collect::<Result<Vec<_>>>()?))
}

fn count(view: &View<'_>, users: impl IntoIterator<Item = (Holder, Subject)>) -> Census {
    let mut census = Census { people: BTreeMap::new(), within: FxHashMap::default() };
    for (user, subject) in users {
        subject.holders().for_each(|holder| census.within.entry(holder).or_default().push(user.id));
        let is_administrator = user.uid.is_some_and(|uid| view.is_administrator(uid));
        census.people.insert(user.id, Person { name: user.name.name, subject, is_administrator });
    }
    census
}
