//! Changes that may be too large for one short transaction, and are all or nothing even so.

pub mod long_write;
pub mod new_tree;
pub mod plan;
pub mod recorded;
pub mod step;
