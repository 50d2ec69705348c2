//! What `status` has found out.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::control::{Drive, Status};
use crate::error::Error;
use crate::upkeep::{Health, Problem, Trouble};

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum State {
    Serving,
    Unmounted,
    Dead,
    Frozen,
    Unknown,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Report {
    pub store: String,
    pub mounted: bool,
    pub mountpoint: Option<String>,
    #[serde(flatten)]
    pub daemon: Option<Status>,
    pub state: State,
    #[serde(flatten)]
    pub health: Health,
}

impl Report {
    /// With no problem yet.
    pub fn new(store: &Path, drive: Option<&Drive>) -> Report {
        Report {
            store: store.to_string_lossy().into_owned(),
            mounted: drive.is_some(),
            mountpoint: drive.map(|drive| drive.mountpoint.to_string_lossy().into_owned()),
            daemon: None,
            state: if drive.is_some() { State::Serving } else { State::Unmounted },
            health: Health::default(),
        }
    }

    pub fn with(mut self, problem: Problem) -> Report {
        match problem.kind {
            Trouble::Dead => (self.state, self.mounted) = (State::Dead, false),
            Trouble::Frozen => self.state = State::Frozen,
            _ => {}
        }
        self.health.problems.insert(0, problem);
        self
    }

    pub fn failed(self, Error { message, hint, .. }: Error) -> Report {
        let problems = vec![Problem { kind: Trouble::Unknown, message, hint }];
        Report { state: State::Unknown, health: Health { problems, figures: None }, ..self }
    }
}
