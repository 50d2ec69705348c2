//! What in a matrix deserves an auditor's second look. Each is reported where it begins, not again below.

use super::matrix::{Matrix, Site};
use super::report::{Concern, Finding, Footing, Outcome};
use super::survey::{Survey, Surveyed};
use crate::acl::{Activity, Entry, Grant, HolderId, Reach, Source};
use crate::catalog::NodeId;

const EXPIRING_WITHIN_SECONDS: i64 = 30 * 24 * 60 * 60;
const NAMES_IN_A_FINDING: usize = 5;

pub fn all(survey: &Survey, matrix: &Matrix<'_>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (index, object) in survey.objects.iter().enumerate() {
        let look = Look { survey, matrix, index, object };
        let mut note = |kind, detail: Option<String>| {
            findings.extend(detail.map(|detail| Finding { kind, object: index, detail }));
        };
        if object.footing == Footing::Withheld {
            note(Concern::NotReviewed, look.not_reviewed());
            continue;
        }
        note(Concern::OpenToEveryone, look.open_to_everyone());
        note(Concern::NoAdmin, look.no_admin());
        note(Concern::LinkAcl, look.link_acl());
        for entry in survey.entries_of(object) {
            note(Concern::IdleNoauth, look.idle_no_auth(entry));
            note(Concern::Expiring, look.expiring(entry));
        }
    }
    findings
}

/// A look at one object.
struct Look<'a> {
    survey: &'a Survey,
    matrix: &'a Matrix<'a>,
    index: usize,
    object: &'a Surveyed,
}

impl Look<'_> {
    fn not_reviewed(&self) -> Option<String> {
        let begins = self.object.parent.is_some_and(|parent| self.survey.objects[parent].footing != Footing::Withheld);
        let place = if self.object.node.origin().is_some() { "the link's origin" } else { "it" };
        begins.then(|| format!("{} does not have Admin on {place}.", self.survey.reviewer))
    }

    fn open_to_everyone(&self) -> Option<String> {
        // A folder that everyone may merely pass through gives nothing away.
        let passage = (Grant::Activities(Activity::READ.into()), Reach::Here);
        let opens = |entry: &&Entry| {
            entry.holder == HolderId::EVERYONE && entry.grant != Grant::NoAuth && (entry.grant, entry.reach) != passage
        };
        if let Some(entry) = self.survey.entries_of(self.object).find(opens) {
            return Some(self.survey.entry_text(entry));
        }
        let users = self.survey.users.len();
        let all_read = |object: usize| self.matrix.tallies[object].readers == users;
        let begins = users > 1 && !self.source().is_some_and(all_read) && all_read(self.index);
        begins.then(|| format!("All {users} users can read the content."))
    }

    fn no_admin(&self) -> Option<String> {
        // The top and /personal are the store's own, and a link's ACL is managed by its origin's Admins.
        let needs_one = |object: usize| {
            let node = &self.survey.objects[object].node;
            ![NodeId::ROOT, NodeId::PERSONAL].contains(&node.id) && node.origin().is_none()
        };
        let lacks = |object| needs_one(object) && self.matrix.tallies[object].admins == 0;
        let begins = !self.source().is_some_and(lacks) && lacks(self.index);
        begins.then(|| "Only a store administrator can change its rights.".to_owned())
    }

    fn link_acl(&self) -> Option<String> {
        self.object.node.has_own_acl().then(|| {
            let entries = self.survey.entries_of(self.object).map(|entry| self.survey.entry_text(entry));
            let origin = self.object.origin.as_ref().map_or("an origin that is not shown".into(), ToString::to_string);
            format!("Leads to {origin}, for {}.", listed(entries.collect()))
        })
    }

    fn idle_no_auth(&self, entry: &Entry) -> Option<String> {
        if entry.grant != Grant::NoAuth {
            return None;
        }
        let text = self.survey.entry_text(entry);
        // NoAuth for everyone is a default, from which grants are meant to make exceptions.
        let members = if entry.holder == HolderId::EVERYONE { &[] } else { self.matrix.members(entry.holder) };
        let inside = members.iter().filter(|user| self.gets_in_unnoticed(**user));
        let inside: Vec<String> = inside.map(|user| self.survey.users[*user].0.clone()).collect();
        if !inside.is_empty() {
            return Some(format!("{text} does not keep out {}: an entry of higher priority wins.", listed(inside)));
        }
        let bites = self.matrix.biting.contains(&(Site::Object(self.index), *entry));
        (!bites).then(|| format!("Without {text} nobody would hold more."))
    }

    /// Whether the user has rights here, and not because somebody set an exception on this very object.
    fn gets_in_unnoticed(&self, user: usize) -> bool {
        let answer = self.matrix.answer(self.index, user);
        let is_exception = |&(entry, outcome): &(usize, Outcome)| {
            let (site, entry) = self.matrix.entries.values()[entry];
            outcome == Outcome::Grants && site == Site::Object(self.index) && entry.source == Source::Set
        };
        !answer.held.is_empty() && !answer.steps.iter().any(is_exception)
    }

    fn expiring(&self, entry: &Entry) -> Option<String> {
        let left = entry.until?.as_second() - self.survey.now.as_second();
        (left <= EXPIRING_WITHIN_SECONDS).then(|| self.survey.entry_text(entry))
    }

    /// The folder from which the object inherits, if that is reviewed too.
    fn source(&self) -> Option<usize> {
        let parent = self.object.parent.filter(|_| self.object.footing == Footing::Inherited);
        parent.filter(|parent| self.survey.objects[*parent].footing != Footing::Withheld)
    }
}

fn listed(mut names: Vec<String>) -> String {
    match names.split_off(names.len().min(NAMES_IN_A_FINDING)).len() {
        _ if names.is_empty() => "nobody".to_owned(),
        0 => names.join(", "),
        more => format!("{} and {more} more", names.join(", ")),
    }
}
