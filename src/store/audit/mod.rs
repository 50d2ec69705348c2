//! The audit log: who did what, when, to which object and by which route.

pub mod deed;
pub mod flood;
pub mod rows;
