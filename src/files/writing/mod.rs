//! What writing has in common on both back ends.

pub mod full_disk;
pub mod handing;
pub mod overtaking;
pub mod writers;
