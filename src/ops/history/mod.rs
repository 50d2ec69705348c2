//! A document's versions, and its check-out.

mod checkout;
mod versions;

pub use checkout::{ChangeCheckout, CheckedIn, CheckoutStep, EndCheckout, change_checkout, check_in};
pub use versions::{RestoreVersion, VersionInfo, restore_version, versions};
