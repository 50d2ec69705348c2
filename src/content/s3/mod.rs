//! What is particular to S3 among the places that a `Bucket` can be.

mod abandoned;
mod client;
mod credentials;
mod options;
mod patience;

pub(super) use abandoned::Sweeper;
pub(super) use client::connect;
pub use options::{Origin, Variables};
