//! The access review: every user's rights on every folder of a tree, the reasons, and what deserves a second look.
//!
//! `survey` copies what is needed from a snapshot, `matrix` applies the rule to it, and `findings` reads the result.

mod cells;
mod findings;
mod matrix;
mod numbered;
mod report;
mod reviewing;
mod survey;

pub use report::{Concern, Finding, Outcome, Review, Verdict};
pub use reviewing::review;
