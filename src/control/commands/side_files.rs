//! Commands for the side-file patterns.

use crate::files::Creation;
use crate::ops::settings::{SidePattern, add_side_pattern, remove_side_pattern, side_patterns};

commands! {
    side_patterns(()) -> Vec<SidePattern>;
    add_side_pattern((String, Creation)) -> ();
    remove_side_pattern(String) -> ();
}
