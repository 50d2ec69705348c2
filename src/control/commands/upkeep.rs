//! Commands that check and back up a store, and read its audit log.

use crate::control::audit::record::audit;
use crate::ops::audit::AuditQuery;
use crate::upkeep::{BackUp, BackedUp, Check, CheckReport, back_up, check_and_note as check};

commands! {
    check(Check) -> CheckReport;
    back_up(BackUp, download) -> BackedUp;
    audit(AuditQuery, download) -> u64;
}
