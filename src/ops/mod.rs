//! One module for each capability. An operation finds its objects, gets a permit, and makes its change. None calls
//! another: what two of them need stands in a lower layer.

pub mod acting;
pub mod attributes;
pub mod audit;
pub mod directory;
pub mod history;
pub mod importing;
pub mod listing;
pub mod names;
pub mod review;
pub mod rights;
pub mod rollback;
pub mod settings;
pub mod sharing;
pub mod space;
pub mod trash;
