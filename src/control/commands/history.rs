//! Commands for versions, check-out, the trash and retention.

use crate::ops::history::{
    ChangeCheckout, CheckedIn, EndCheckout, RestoreVersion, VersionInfo, change_checkout, check_in, restore_version,
    versions,
};
use crate::ops::rollback::{Rollback, RolledBack, roll_back};
use crate::ops::settings::{Setting, Settings, change_setting, settings};
use crate::ops::trash::{RestoreTrashed, TrashItem, TrashKey, Untrashed, list_trash, purge_trashed, restore_trashed};
use crate::policy::StorePath;
use crate::upkeep::{Pruned, prune};

commands! {
    versions(StorePath) -> Vec<VersionInfo>;
    restore_version(RestoreVersion) -> VersionInfo;
    change_checkout(ChangeCheckout) -> ();
    check_in(EndCheckout) -> CheckedIn;
    roll_back(Rollback) -> RolledBack;
    list_trash(()) -> Vec<TrashItem>;
    restore_trashed(RestoreTrashed) -> Untrashed;
    purge_trashed(TrashKey) -> u64;
    settings(()) -> Settings;
    change_setting(Setting) -> ();
    prune(()) -> Pruned;
}
