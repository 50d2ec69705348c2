//! Commands that bring local content into a store.

use crate::ops::importing::{Create, Created, Import, Imported, create_object, import};

commands! {
    import(Import, upload) -> Imported;
    create_object(Create, upload) -> Created;
}
