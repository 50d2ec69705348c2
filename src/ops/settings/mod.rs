//! What holds for the whole store: its own activities, side-file patterns, and how long things are kept.

mod activities;
mod patterns;
mod retention;

pub use activities::{ActivityText, ListedActivity, RemoveActivity, add_activity, list_activities, remove_activity};
pub use patterns::{SidePattern, add_side_pattern, remove_side_pattern, side_patterns};
pub use retention::{Setting, Settings, change_setting, settings};
