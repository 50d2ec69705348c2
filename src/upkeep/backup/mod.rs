//! `backup`: the store sends itself as it was at one moment, or what an earlier backup lacks of that. The client makes a
//! store of it.

pub mod creating;
mod edits;
mod piece;
pub mod receiving;
pub mod sending;
mod settling;
mod stream;
pub mod updating;
