//! A document's past: its versions, its check-out, the trash, and how long these are kept.

mod checkout;
mod pruning;
mod retention;
mod trash;
mod untrashing;
mod versions;

pub use checkout::{ChangeCheckout, CheckIn, CheckedIn, CheckoutStep};
pub use pruning::Pruned;
pub use retention::{Setting, Settings};
pub(super) use trash::Doomed;
pub use trash::{TrashItem, TrashKey};
pub use untrashing::{RestoreTrashed, Untrashed};
pub use versions::{RestoreVersion, VersionInfo};
