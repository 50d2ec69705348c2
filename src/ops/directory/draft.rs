//! A change in the making: the directory as it is, and as it is to be.

use super::register::Register;
use crate::acl::HolderName;
use crate::catalog::Holder;
use crate::error::Result;
use crate::files::WriteTx;
use crate::store::DirectoryEdit;

pub struct Draft<'t, 'a> {
    pub tx: &'t WriteTx<'a>,
    pub change: DirectoryEdit,
    pub before: &'t Register,
    pub after: Register,
    pub warnings: Vec<String>,
}

impl Draft<'_, '_> {
    /// A holder with a new id, which is not in the draft yet.
    pub fn new_holder(&self, name: HolderName, uid: Option<u32>) -> Result<Holder> {
        let id = self.change.new_holder_id(self.tx)?;
        Ok(Holder { id, name, uid, personal: None, removed: false, source: None, source_id: None })
    }
}
