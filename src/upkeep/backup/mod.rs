//! `backup`: the store sends its files as they were at one moment, and the client makes a store of them.

pub mod piece;
pub mod receiving;
pub mod sending;
pub mod shared;
pub mod stream;
