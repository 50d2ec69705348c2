//! An entry of a folder's listing.

use super::attributes::Attributes;
use crate::catalog::Name;

/// The position of `..`. A node's is this plus its id, so that it holds whatever else comes and goes.
pub const DOTS: u64 = 2;

pub struct FolderEntry<'a> {
    pub name: &'a Name,
    /// Where to go on after this entry.
    pub position: u64,
    pub attributes: &'a Attributes,
    /// It is `.` or `..`.
    pub is_dot: bool,
}
