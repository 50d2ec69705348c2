//! Commands for a store's own activities.

use crate::ops::settings::{
    ActivityText, ListedActivity, RemoveActivity, add_activity, list_activities, remove_activity,
};

commands! {
    add_activity(ActivityText) -> ();
    remove_activity(RemoveActivity) -> ();
    list_activities(()) -> Vec<ListedActivity>;
}
