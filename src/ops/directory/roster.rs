//! Holders and memberships as a source outside the store lists them.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::acl::{HolderKind, HolderName};

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Roster {
    pub source: Source,
    pub holders: Vec<Listed>,
    /// Pairs of a container and its member, as places in `holders`.
    pub memberships: Vec<(usize, usize)>,
}

/// Where a roster comes from, which decides what it is the whole truth about.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Source {
    /// Speaks of the memberships in the types that have a column, and of holders that have a row.
    StaffList { columns: Vec<HolderKind>, missing: Missing },
    /// The machine's accounts, whose numbers are used again.
    System,
    /// A directory server of this name, whose ids are permanent.
    Server(String),
}

impl Source {
    /// What the store notes on the holders that follow this source. A staff list is not followed.
    pub fn label(&self) -> Option<String> {
        match self {
            Self::StaffList { .. } => None,
            Self::System => Some("system".to_owned()),
            Self::Server(name) => Some(format!("server {name}")),
        }
    }
}

/// What becomes of the holders that a staff list does not name.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub enum Missing {
    Keep,
    Remove,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Listed {
    pub kind: HolderKind,
    pub name: String,
    /// Where the source has it, for messages: a line, or a distinguished name.
    pub place: String,
    /// The uid that the source states.
    pub uid: Option<u32>,
    /// The uid of the system account of this name, for a new user whose source states none.
    pub account_uid: Option<u32>,
    /// What the source knows it by.
    pub source_id: Option<String>,
    /// Whether the roster says what it is a member of. A staff list may name a group without a row for it.
    pub is_described: bool,
}

impl Listed {
    pub fn new(kind: HolderKind, name: &str, place: String) -> Self {
        Self { kind, name: name.to_owned(), place, uid: None, account_uid: None, source_id: None, is_described: true }
    }

    pub fn holder_name(&self) -> HolderName {
        HolderName { kind: self.kind, name: self.name.clone() }
    }
}

impl fmt::Display for Listed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.kind.word(), self.name)
    }
}

impl Roster {
    pub fn new(source: Source) -> Self {
        Self { source, holders: Vec::new(), memberships: Vec::new() }
    }

    /// Returns the holder's place.
    pub fn add(&mut self, holder: Listed) -> usize {
        self.holders.push(holder);
        self.holders.len() - 1
    }

    pub fn add_member(&mut self, container: usize, member: usize) {
        self.memberships.push((container, member));
    }

    /// For each holder, those that it is directly in, by type and name.
    pub fn containers(&self) -> Vec<Vec<&Listed>> {
        let mut all = vec![Vec::new(); self.holders.len()];
        for &(container, member) in &self.memberships {
            if let Some(containers) = all.get_mut(member) {
                containers.extend(self.holders.get(container));
            }
        }
        for containers in &mut all {
            containers.sort_by_key(|container| (container.kind, &container.name));
            containers.dedup_by_key(|container| (container.kind, &container.name));
        }
        all
    }

    /// A sorted line for each holder, with its uid and its containers.
    #[cfg(test)]
    pub fn outline(&self) -> Vec<String> {
        let line = |(holder, containers): (&Listed, Vec<&Listed>)| {
            let head = [holder.to_string()].into_iter().chain(holder.uid.map(|uid| uid.to_string()));
            head.chain(containers.iter().map(ToString::to_string)).collect::<Vec<_>>().join(" ")
        };
        let mut lines: Vec<_> = self.holders.iter().zip(self.containers()).map(line).collect();
        lines.sort();
        lines
    }
}
