//! Commands for the space that is used, and for quotas.

use crate::ops::space::{ChangeQuota, QuotaInfo, UsageReport, change_quota, quotas, usage};
use crate::policy::StorePath;

commands! {
    usage(StorePath) -> UsageReport;
    quotas(()) -> Vec<QuotaInfo>;
    change_quota(ChangeQuota) -> Option<QuotaInfo>;
}
