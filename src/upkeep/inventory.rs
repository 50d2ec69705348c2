//! Going through the versions of all files.

use crate::catalog::{self, Inventory, NodeId, Version};
use crate::error::Result;
use crate::files::Dms;

/// Hands the versions of the files that exist now to `visit`, a page at a time and outside any transaction, until
/// it returns false.
pub fn visit_versions(
    dms: &Dms,
    which: Inventory,
    mut visit: impl FnMut(&[(NodeId, Version)]) -> Result<bool>,
) -> Result<()> {
    const PAGE: u32 = 2048;
    let newest = dms.read(&dms.itself(), |tx| Ok(catalog::newest_node(tx)?))?;
    let mut after = (NodeId::NOWHERE, 0);
    while after.0 <= newest {
        let page = dms.read(&dms.itself(), |tx| Ok(catalog::inventory(tx, which, after, PAGE)?))?;
        match page.last() {
            Some((node, version)) if visit(&page)? => after = (*node, version.number),
            _ => break,
        }
    }
    Ok(())
}
