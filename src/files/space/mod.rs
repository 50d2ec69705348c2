//! Space: how much is used, and the quotas that limit it.

pub mod counting;
pub mod room;
pub mod usage;
