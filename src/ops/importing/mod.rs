//! Bringing content in by command. It is stored first, and then appears whole or not at all.

mod create;
mod item;
mod tree;

pub use create::{Create, Created, NewKind, create_object};
pub use item::{Item, Shape};
pub use tree::{Import, Imported, import};
