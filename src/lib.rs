//! Lossless image compression that descends from LOCO-I.

mod bits;
mod codec;
mod context;
mod cpu;
mod entropy;
mod error;
pub mod golomb;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
pub mod jpegls;
mod predict;
mod transform;

pub use codec::Level;
pub use error::{Error, ErrorKind, Result};
