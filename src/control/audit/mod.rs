//! The audit log as a command gives it: JSON, with each deed in words.

pub mod record;
pub mod words;
