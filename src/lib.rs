//! Lossless image compression that descends from LOCO-I.
//!
#![doc = include_str!("../docs/library.md")]

mod api;
mod bits;
mod codec;
mod container;
mod context;
pub mod convert;
mod cpu;
#[doc(hidden)]
pub mod diagnostics;
mod entropy;
mod error;
pub mod golomb;
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals;
pub mod jpegls;
mod predict;
mod room;
mod source;
mod transform;

pub use api::*;
pub use codec::Level;
pub use container::is_imgz;
pub use error::{Error, ErrorKind, Result};
pub use source::Format;
