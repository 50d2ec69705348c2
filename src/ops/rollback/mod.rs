//! Putting a tree back as it was.
//!
//! The feed tells what has changed (`history`), which gives a goal for each object (`goals`). A dry run puts them in an
//! order that works (`plan`), and short transactions carry that out (`running`). Each object changes in one of them, so
//! a rollback that is cut off is finished by running it again.

mod goals;
mod history;
mod plan;
mod report;
mod running;
mod step;

pub use report::{Rollback, RolledBack, Undoing, Undone};
pub use running::roll_back;
