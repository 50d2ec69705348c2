//! What there is to know about an object beside its content: `stat`, metadata and `access`.

mod metadata;
mod nfs4_acl;
mod posix_acl;
mod probing;
mod stat;

pub use metadata::{Expecting, metadata_keys, metadata_value, set_metadata};
pub use probing::would_allow;
pub use stat::{attributes, attributes_by_handle, look_up, read_link, set_attributes};
