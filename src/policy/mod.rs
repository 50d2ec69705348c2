//! Who may do what: the caller's rights on an object, the table of what each action needs, and the permits that it
//! gives. Nothing here changes anything.

mod access;
mod action;
mod actions;
mod addition;
mod analysis;
mod byte_text;
mod caller;
mod database_files;
mod entries;
mod guards;
mod holders;
pub mod limits;
mod location;
mod needs;
mod object;
mod path;
mod paths;
mod permit;
mod progress;
mod refusal;
mod routes;
mod view;

pub use crate::catalog::{Inode, Name, Node, NodeChange, NodeId, Reread};
pub use access::{
    Basis, basis_of, document_of, find_origin, is_origin_of, is_seen_with_its_folder, leads_somewhere, visible_among,
};
pub use action::{Action, WholeStore, require_loose};
pub use actions::*;
pub use addition::{Addition, AddsSideFiles};
pub use analysis::census::{Census, take_census};
pub use analysis::impact::{Extent, Impact, add_changed_nodes, compare, survey_access};
pub use analysis::moves::gainer_by_move;
pub use analysis::points::{Chain, chain_of, visible_below};
pub use analysis::reach::{Reached, reach_of};
pub use analysis::warnings::{lockout_from_link, warnings_for};
pub use byte_text::ByteText;
pub use caller::{Caller, Door, Identity, Owner};
pub use database_files::{belongs_to_database, split_database_file};
pub use entries::{acl_with, activities_named, activity_named, entries_from, entries_in_force, entry_text, is_same};
pub use guards::require_guard;
pub use holders::{actor_name, holder_named, identity_of, user_named};
pub use location::{Deletion, InfoFile, Location, Past, Route, Target, TrashTarget, inode_of_trash_files};
pub use object::{Found, Object, Rights, scope};
pub use path::{StorePath, path_parts};
pub use paths::{
    document_link_text, folder_path, known_path, label_of, path_of, route_root_name, shortcut_text, shown_name,
    true_path, veiled_path,
};
pub use permit::Permit;
pub use progress::{Progress, Stage};
pub use refusal::{overrides, refuse, refuse_name, require_visible};
pub use routes::{is_attached, is_granted, object_on_route, route_root};
pub use view::{Attempt, Denial, View};
