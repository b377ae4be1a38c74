//! The public data types, which every layer shares.

mod format;
mod image;
mod info;
mod options;

pub use format::Format;
pub(crate) use image::Meaning;
pub use image::{Color, Image, Layout, Metadata, Region};
pub use info::{Info, Loss, Salvaged, Stored};
pub use options::{Level, Limits, Options, PngEffort, Progress};
