//! What a review says.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// Numbers are indexes into these lists. Names are as text output shows them.
///
/// Most folders give most users just what their parent does, so a row holds only its changes.
#[derive(Debug, Serialize, Deserialize)]
pub struct Review {
    pub made: Timestamp,
    pub reviewer: String,
    pub activities: Vec<String>,
    pub holders: Vec<String>,
    pub users: Vec<User>,
    /// Depth first. The first is the top of the review, and its name is its path.
    pub objects: Vec<Row>,
    pub entries: Vec<PlacedEntry>,
    /// The first is that of a user to whom no entry applies.
    pub verdicts: Vec<Verdict>,
    /// Sets of users.
    pub audiences: Vec<Vec<usize>>,
    pub findings: Vec<Finding>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct User {
    pub name: String,
    /// Every holder that is or contains the user.
    pub holders: Vec<usize>,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Row {
    pub parent: Option<usize>,
    pub name: String,
    pub kind: String,
    pub acl: Footing,
    /// It keeps the protection of another document.
    pub limited: bool,
    pub entries: Vec<usize>,
    /// Pairs of a verdict and the audience that has it.
    pub changes: Vec<(usize, usize)>,
}

/// What a row's changes start from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Footing {
    /// The parent's row.
    Inherited,
    /// Nothing: inheritance is off, or it is a link.
    Own,
    /// Nothing, and there are none: the reviewer may not ask about others here.
    Withheld,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct PlacedEntry {
    /// `None` above the top of the review.
    pub object: Option<usize>,
    /// The path of that folder above, if the reviewer may know it.
    pub above: Option<String>,
    pub holder: usize,
    pub grant: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Verdict {
    /// With the included activities spelled out, the most comprehensive first.
    pub rights: Vec<usize>,
    /// Those of `rights` that no other includes.
    pub brief: Vec<usize>,
    /// The entries that apply, in the order of the rule.
    pub steps: Vec<(usize, Outcome)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Outcome {
    Grants,
    Stops,
    Overwritten,
    CutOff,
}

#[derive(Debug, Serialize, Deserialize)]
pub struct Finding {
    pub kind: Concern,
    pub object: usize,
    pub detail: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Concern {
    OpenToEveryone,
    NoAdmin,
    IdleNoauth,
    LinkAcl,
    Expiring,
    NotReviewed,
}

impl Review {
    pub fn paths(&self) -> Vec<String> {
        let mut paths: Vec<String> = Vec::with_capacity(self.objects.len());
        for Row { parent, name, .. } in &self.objects {
            let folder = parent.and_then(|parent| paths.get(parent));
            paths
                .push(folder.map_or_else(|| name.clone(), |folder| format!("{}/{name}", folder.trim_end_matches('/'))));
        }
        paths
    }

    /// Each object's index, with each user's verdict on it.
    pub fn unpacked(&self) -> impl Iterator<Item = (usize, Vec<usize>)> {
        let mut lineage: Vec<(usize, Vec<usize>)> = Vec::new();
        self.objects.iter().enumerate().map(move |(object, row)| {
            while lineage.pop_if(|(above, _)| Some(*above) != row.parent).is_some() {}
            let inherited = lineage.last().filter(|_| row.acl == Footing::Inherited);
            let mut verdicts = inherited.map_or_else(|| vec![0; self.users.len()], |(_, above)| above.clone());
            for &(verdict, audience) in &row.changes {
                self.audiences[audience].iter().for_each(|user| verdicts[*user] = verdict);
            }
            lineage.push((object, verdicts.clone()));
            (object, verdicts)
        })
    }
}
