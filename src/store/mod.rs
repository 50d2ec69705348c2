//! Transactions, and the only code that changes the catalog. Each change takes a permit, and commits together with
//! its audit records and its record in the feed.

mod audit;
mod backing_up;
mod changes;
mod damage;
mod engine;
mod folder;
mod host_settings;
mod jobs;
mod observer;
mod prepared;
mod read_tx;
mod retention;
mod running;
mod snapshot_slots;
mod state;
mod versions;
mod write_tx;

pub use audit::deed::{AUDITED_ACTIONS, AclRecord, ActivityRecord, Deed, DirectoryDeed, Loss};
pub use audit::rows::{deed_in, route_in};
pub use backing_up::{give_store_id, has_store_id, take_moment};
pub use changes::acls::{apply_entries, followers, protect, record_acl, release_file, store_acl};
pub use changes::attributes::{begin_checkout, end_checkout, put_attributes, put_metadata};
pub use changes::content::FileChange;
pub use changes::directory::{DirectoryEdit, personal_folder};
pub use changes::links::{INBOX, add_link, bind_symlink, put_in_inbox, remove_link_to};
pub use changes::names::{
    Outfit, add_file, add_object, first_version, give_name, move_to, recast_as, restore_at_home, restore_to,
};
pub use changes::removal::{delete_object, dissolve_file, move_to_trash, purge_links, purge_object, remove_stand_in};
pub use changes::repair::{for_repair, lay_out};
pub use changes::saves::{Backup, leave_backup, put_in_place};
pub use changes::settings::{
    delete_activity, insert_activity, put_pattern, put_quota, put_setting, remove_old_changes, remove_old_records,
};
pub use damage::fault_of;
pub use folder::{CONTENT_FOLDER, LOCK_FILE, at, claim_folder, close_to_others, expect_store, lies_open, lock};
pub use host_settings::{HOST_FILE, HostSettings};
pub use jobs::long_write::long_write;
pub use jobs::new_tree::{NewObject, TreeSource, add_tree};
pub use jobs::recorded::{resolve_jobs, write_step};
pub use jobs::step::step_size;
pub use observer::{Notice, Observer};
pub use read_tx::ReadTx;
pub use retention::{AUDIT_DAYS, KEEP_DAYS, KEEP_VERSIONS, KEYS, TRASH_DAYS, horizon_of, retention};
pub use state::{Memory, Store};
pub use versions::{all_versions, current, numbered_version};
pub use write_tx::WriteTx;
