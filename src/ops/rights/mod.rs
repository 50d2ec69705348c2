//! Changing ACLs, and answering questions about access.

mod editing;
mod exchange;
mod explaining;
mod limits;
mod placing;
mod plan;
mod symlinks;
mod tree_text;
mod who;
mod xattr;

pub use editing::{SetAcl, SetInheritance, UnsetAcl, set_acl, set_inheritance, unset_acl};
pub use exchange::{ApplyAcls, ExportAcls, ExportedAcls, apply_acls, export_acls};
pub use explaining::{Answer, Can, Explain, Explanation, ShowAcl, ShownAcl, can, explain, show_acl};
pub use limits::ShownLimit;
pub use placing::PlacedEntry;
pub use plan::{AclChange, Manner};
pub use who::{Access, Means, Who, who};
pub use xattr::{ACL_KEY, set_acl_attribute};
