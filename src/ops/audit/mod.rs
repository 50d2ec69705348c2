//! Reading the audit log. A store administrator gets it as it was written, anyone else only what they may know today.

mod discretion;
mod reading;
mod worded;

pub use reading::{AuditEntry, AuditQuery, read_audit_log};
