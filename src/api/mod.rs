//! The public functions and types.

mod buffers;
mod compare;
mod compress;
mod dynamic;
mod expand;
mod frames;
mod hooks;
mod info;
mod input;
mod options;
#[cfg(feature = "internals")]
pub(crate) mod parts;
mod raster;
mod restore;
mod salvage;

pub use buffers::{decode, decode_into, encode, encode_image, encode_into};
pub use compare::compare;
pub use compress::{Output, compress, compress_stream};
pub use dynamic::{decode_dynamic, encode_dynamic};
pub(crate) use frames::decode_frames;
pub use frames::{decode_frame, inspect, read_images};
pub use hooks::register_image_hooks;
pub use info::{Info, Loss, Salvaged, Stored};
pub use options::{Limits, Options, PngEffort, Progress};
pub use raster::{Color, Image, Layout, Metadata, Region};
pub use restore::{decompress, verify};
pub use salvage::{salvage, salvage_frame};
