//! Showing the space that is used, and setting quotas.

mod free;
mod quotas;
mod usage;

pub use free::{disk_space, free_space};
pub use quotas::{ChangeQuota, QuotaInfo, QuotaOn, change_quota, quotas};
pub use usage::{UsageReport, usage};
