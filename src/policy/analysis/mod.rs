//! The rights of many users or on many objects at once, for answers, warnings and dry runs.

pub mod census;
pub mod impact;
pub mod moves;
pub mod points;
pub mod reach;
pub mod warnings;
