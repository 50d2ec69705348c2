//! Applies the rule to every user and object of a survey, and keeps the answers small.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use rustc_hash::{FxHashMap, FxHashSet};

use super::cells::Cells;
use super::numbered::Numbered;
use super::report::{Finding, Footing, Outcome, PlacedEntry, Review, Row, User, Verdict};
use super::survey::{Survey, Surveyed, shown};
use crate::acl::Step;
use crate::acl::{self, Acl, Activity, ActivitySet, Effect, Entry, HolderId, Reach, Subject};

/// The node on which an entry stands.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Site {
    Object(usize),
    Above(usize),
}

/// The rule's answer for one user, in a form that is equal for the folders that inherit it.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Answer {
    pub held: ActivitySet,
    /// By their number in [`Matrix::entries`].
    pub steps: Vec<(usize, Outcome)>,
}

/// How many users hold ReadFile and Admin on an object.
#[derive(Clone, Copy, Default)]
pub struct Tally {
    pub readers: usize,
    pub admins: usize,
}

impl Tally {
    fn replace(&mut self, before: ActivitySet, after: ActivitySet) {
        for (count, activity) in [(&mut self.readers, Activity::READ_FILE), (&mut self.admins, Activity::ADMIN)] {
            *count = *count + usize::from(after.contains(activity)) - usize::from(before.contains(activity));
        }
    }
}

pub struct Matrix<'a> {
    survey: &'a Survey,
    members: FxHashMap<HolderId, Vec<usize>>,
    pub entries: Numbered<(Site, Entry)>,
    pub answers: Numbered<Answer>,
    /// For each object, the number of each user's answer.
    cells: Vec<Cells>,
    /// For each object.
    pub tallies: Vec<Tally>,
    /// The NoAuth entries without which somebody would hold more, somewhere.
    pub biting: FxHashSet<(Site, Entry)>,
    audiences: Numbered<Vec<usize>>,
    rows: Vec<Row>,
}

impl<'a> Matrix<'a> {
    pub fn of(survey: &'a Survey) -> Self {
        let mut members: FxHashMap<HolderId, Vec<usize>> = FxHashMap::default();
        for (user, (_, subject)) in survey.users.iter().enumerate() {
            subject.holders().for_each(|holder| members.entry(holder).or_default().push(user));
        }
        let mut matrix = Self {
            survey,
            members,
            entries: Numbered::default(),
            answers: Numbered::default(),
            cells: Vec::new(),
            tallies: Vec::new(),
            biting: FxHashSet::default(),
            audiences: Numbered::default(),
            rows: Vec::new(),
        };
        matrix.answers.number(Answer::default());
        for (index, object) in survey.objects.iter().enumerate() {
            let parent = object.parent.filter(|_| object.footing == Footing::Inherited);
            let start = parent.map(|parent| (matrix.cells[parent].clone(), matrix.tallies[parent]));
            matrix.add_row(index, object, start.unwrap_or_default());
        }
        matrix
    }

    pub fn members(&self, holder: HolderId) -> &[usize] {
        self.members.get(&holder).map_or(&[], Vec::as_slice)
    }

    pub fn answer(&self, object: usize, user: usize) -> &Answer {
        &self.answers.values()[self.cells[object].answer(user)]
    }

    fn add_row(&mut self, index: usize, object: &Surveyed, (cells, mut tally): (Cells, Tally)) {
        let mut changes = Vec::new();
        let mut changed: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        let users = self.users_to_ask(object);
        let chain = if users.is_empty() { Vec::new() } else { self.chain(index) };
        for user in users {
            let answer = self.ask(&self.survey.users[user].1, object, &chain);
            let (held, inherited) = (answer.held, cells.answer(user));
            let answer = self.answers.number(answer);
            if answer != inherited {
                tally.replace(self.answers.values()[inherited].held, held);
                changes.push((user, answer));
                changed.entry(answer).or_default().push(user);
            }
        }
        let entries = self.survey.entries_of(object);
        let kind = match (object.node.is_folder(), object.node.is_document()) {
            (true, _) => "folder",
            (_, true) => "document",
            _ => "link",
        };
        self.cells.push(cells.with(&changes));
        self.tallies.push(tally);
        self.rows.push(Row {
            parent: object.parent,
            name: object.name.clone(),
            kind: kind.to_owned(),
            acl: object.footing,
            limited: object.footing == Footing::Inherited && !object.node.acl.limits.is_empty(),
            entries: entries.map(|entry| self.entries.number((Site::Object(index), *entry))).collect(),
            changes: changed.into_iter().map(|(answer, users)| (answer, self.audiences.number(users))).collect(),
        });
    }

    /// Those whose answer can differ from the one that the row starts with.
    fn users_to_ask(&self, object: &Surveyed) -> BTreeSet<usize> {
        let mut entries: Vec<&Entry> = self.survey.entries_of(object).collect();
        if object.footing == Footing::Inherited {
            let parent = object.parent.map(|parent| &self.survey.objects[parent]);
            let has_scopes = || self.survey.activities.definitions().iter().any(|activity| activity.scope.is_some());
            match parent.filter(|parent| parent.footing != Footing::Withheld && object.node.acl.limits.is_empty()) {
                Some(parent) if parent.scope == object.scope || !has_scopes() => {
                    entries.extend(self.survey.entries_of(parent).filter(|entry| entry.reach == Reach::Here));
                }
                _ => return (0..self.survey.users.len()).collect(),
            }
        }
        entries.iter().flat_map(|entry| self.members(entry.holder)).copied().collect()
    }

    /// The ACLs that the rule is given for an object, nearest first.
    fn chain(&self, index: usize) -> Vec<(Site, &'a Acl)> {
        let Survey { objects, above, .. } = self.survey;
        let inside = iter::successors(Some(index), |index| objects[*index].parent);
        let inside = inside.map(|index| (Site::Object(index), &objects[index].node.acl));
        let above = above.iter().enumerate().map(|(index, (node, _))| (Site::Above(index), &node.acl));
        inside.chain(above).take(if objects[index].footing == Footing::Own { 1 } else { usize::MAX }).collect()
    }

    fn ask(&mut self, subject: &Subject, object: &Surveyed, chain: &[(Site, &Acl)]) -> Answer {
        let Survey { activities, now, .. } = self.survey;
        let acls = chain.iter().map(|link| link.1);
        let decision = acl::decide(subject, acls.clone(), *now);
        let held =
            activities.held_on(acl::granted_within_limits(subject, acls.clone(), *now, activities), object.scope);
        let mut steps = Vec::new();
        for Step { level, entry, effect } in decision.steps {
            let placed = (chain[level].0, entry);
            if effect == Effect::Stopped && !self.biting.contains(&placed) {
                let mut without: Vec<Acl> = chain.iter().map(|link| link.1.concerning(subject)).collect();
                without[level].entries.retain(|other| *other != entry);
                let granted = acl::granted_within_limits(subject, without.iter(), *now, activities);
                if activities.held_on(granted, object.scope) != held {
                    self.biting.insert(placed);
                }
            }
            steps.extend(outcome(effect).map(|outcome| (self.entries.number(placed), outcome)));
        }
        for step in object.node.acl.limits.iter().flat_map(|limit| limit.steps(subject, acls.clone(), *now)) {
            steps.extend(outcome(step.effect).map(|outcome| (self.entries.number((chain[0].0, step.entry)), outcome)));
        }
        Answer { held, steps }
    }

    pub fn into_review(self, findings: Vec<Finding>) -> Review {
        let survey = self.survey;
        let mut activities: Vec<_> = survey.activities.definitions().iter().collect();
        let included = |activity: Activity| survey.activities.spelled_out(activity.into()).without(activity);
        activities.sort_by_key(|definition| Reverse(included(definition.activity).iter().count()));
        let numbers =
            |set: ActivitySet| (0..activities.len()).filter(|n| set.contains(activities[*n].activity)).collect();
        let verdict = |Answer { held, steps }| {
            let brief = held.iter().fold(held, |rest, activity| rest.without(included(activity)));
            Verdict { rights: numbers(held), brief: numbers(brief), steps }
        };

        let ids: Vec<HolderId> = survey.holders.keys().copied().collect();
        let number = |holder: HolderId| ids.partition_point(|id| *id < holder);
        let user = |name: &str, subject: &Subject| User {
            name: name.to_owned(),
            holders: subject.holders().map(number).collect::<BTreeSet<_>>().into_iter().collect(),
        };
        let entry = |(site, entry): (Site, Entry)| {
            let (object, above) = match site {
                Site::Object(index) => (Some(index), None),
                Site::Above(index) => (None, survey.above[index].1.as_ref().map(ToString::to_string)),
            };
            PlacedEntry { object, above, holder: number(entry.holder), grant: survey.grant_text(&entry) }
        };
        Review {
            made: survey.now,
            reviewer: survey.reviewer.clone(),
            activities: activities.iter().map(|definition| shown(&definition.name)).collect(),
            holders: survey.holders.values().cloned().collect(),
            users: survey.users.iter().map(|(name, subject)| user(name, subject)).collect(),
            objects: self.rows,
            entries: self.entries.into_values().into_iter().map(entry).collect(),
            verdicts: self.answers.into_values().into_iter().map(verdict).collect(),
            audiences: self.audiences.into_values(),
            findings,
        }
    }
}

/// `None` for an entry that counts as absent.
fn outcome(effect: Effect) -> Option<Outcome> {
    match effect {
        Effect::Granted => Some(Outcome::Grants),
        Effect::Stopped => Some(Outcome::Stops),
        Effect::Overwritten | Effect::Covered => Some(Outcome::Overwritten),
        Effect::CutOff => Some(Outcome::CutOff),
        Effect::Expired | Effect::OutOfScope => None,
    }
}
