//! `backup`: the store sends itself as it was at one moment, or what an earlier backup lacks of that. The client makes a
//! store of it.

pub mod creating;
pub mod edits;
pub mod piece;
pub mod receiving;
pub mod sending;
pub mod settling;
pub mod stream;
pub mod updating;
