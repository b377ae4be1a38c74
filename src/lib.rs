//! Lossless image compression that descends from LOCO-I.

mod bits;
mod codec;
mod cpu;
mod error;
pub mod golomb;
mod predict;

pub use codec::Level;
pub use error::{Error, ErrorKind, Result};
