//! The operations that make, change and remove names.

mod creating;
mod deleting;
mod renaming;

pub use creating::{create_file, create_folder, create_symlink};
pub use deleting::delete;
pub use renaming::rename;
