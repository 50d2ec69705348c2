//! Every way to change the catalog. Each takes the permit of its action, and learns the object from it.

pub mod acls;
pub mod attributes;
pub mod content;
pub mod directory;
pub mod links;
pub mod names;
pub mod removal;
pub mod repair;
pub mod saves;
pub mod settings;
pub mod tree;
