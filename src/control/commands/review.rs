//! The command for the access review.

use crate::ops::review::{Review, review};
use crate::policy::StorePath;

commands! {
    review(StorePath) -> Review;
}
