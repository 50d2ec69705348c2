//! Keeping a store sound: opening and closing it, what it does by itself while it runs, `check` and `backup`.

mod backup;
mod check;
mod chore;
mod connecting;
mod damage;
mod following;
mod health;
mod hosts;
mod housekeeping;
mod inventory;
mod opening;
mod pruning;
mod recovery;
mod sealing;

pub use backup::creating::NewBackup;
pub use backup::receiving::{Destination, Receiver};
pub use backup::sending::{BackUp, BackedUp, back_up};
pub use backup::updating::Update;
pub use check::lost_commits::give_up_lost_commits;
pub use check::report::{Check, CheckReport, Finding, Mending, Severity};
pub use damage::{check_and_note, note_if_damage};
pub use health::{Health, HealthCheck, Problem, Trouble};
pub use hosts::{create_shared, join_shared, migrate};
pub use opening::{OpenStore, create_store};
pub use pruning::{Pruned, prune};
