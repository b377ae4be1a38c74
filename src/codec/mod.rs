//! One tile to and from bytes, one folder a mode.
//!
//! The photo modes read alike: `mod.rs` is a sample's way through `predict.rs`, `context.rs` and an entropy coder.

pub mod arrays;
mod choose;
pub mod entropy;
pub mod fixed;
pub mod folded;
pub mod graphics;
pub mod ledger;
pub mod linear;
mod mode;
pub mod network;
mod photo;
#[cfg(test)]
mod photo_tests;
mod raw;
pub mod rice;
mod state;
mod table;
mod tile;
pub mod transform;

pub use arrays::decode;
pub use choose::encode;
pub use tile::{Shape, Tile, TileMut};
#[cfg(feature = "internals")]
pub use {mode::Mode, table::modes, tile::Palette};
