//! Lossless image compression that descends from LOCO-I.

mod codec;
mod cpu;
mod error;

pub use codec::Level;
pub use error::{Error, ErrorKind, Result};
