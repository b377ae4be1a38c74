//! A file to and from its parts: images, and side bytes for everything else.
//!
//! A [`Source`] splits a file by calling a [`Sink`], and restores it by making the same calls, in the same
//! order, on [`Parts`]. What the side bytes mean is the source's own affair; the container only compresses
//! and checks them. A source that relies on a re-encoder must check the re-encoding while it splits, and keep
//! a checksum of it to check again when it restores.
//!
//! While splitting, an error of the kind `Unsupported` has the file stored whole, at whatever point it comes.
//! Any other error refuses the file.

pub(crate) mod bare;
mod bmp;
mod format;
pub(crate) mod intact;
pub(crate) mod jpegls;
pub(crate) mod png;
pub(crate) mod pnm;
pub(crate) mod preflate;
pub(crate) mod samples;
pub(crate) mod side;
pub(crate) mod tiff;

use std::io::{BufRead, Seek, Write};
use std::ops::Range;

pub use format::Format;

use crate::{Error, Image, Layout, Metadata, Options, Result};

/// A file to split, at its start.
pub(crate) trait Input: BufRead + Seek {}

impl<T: BufRead + Seek> Input for T {}

/// The order in which an image's rows pass, in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RowOrder {
    TopDown,
    BottomUp,
}

/// Fills its argument with the next whole rows of an image, as [`Layout`] describes them.
pub(crate) type Fill<'a> = dyn FnMut(&mut [u8]) -> Result<()> + 'a;

/// Takes the parts of a file. `side.rs` adds numbers, blobs and copying.
pub(crate) trait Sink {
    /// Appends side bytes.
    fn side(&mut self, bytes: &[u8]) -> Result<()>;

    /// Adds a frame or page: checks the layout against the limits, then calls `fill` until it has every row.
    fn image(&mut self, layout: Layout, order: RowOrder, fill: &mut Fill) -> Result<()>;
}

/// Gives the parts of a file back. `side.rs` adds numbers, blobs and copying.
pub(crate) trait Parts {
    /// Fills `bytes` with the next side bytes.
    fn side(&mut self, bytes: &mut [u8]) -> Result<()>;

    /// Starts the next image. A crafted file can hold any valid layout here, whatever its side bytes say.
    fn image(&mut self) -> Result<Layout>;

    /// Fills `rows` with the next whole rows of the current image, which must all be read.
    fn rows(&mut self, rows: &mut [u8]) -> Result<()>;

    /// Whether salvaging has put zeros for lost tiles, so that no re-encoding can match the original's.
    fn has_lost_pixels(&self) -> bool {
        false
    }
}

/// The code for one file format.
pub(crate) struct Source {
    /// Splits a file of the given length.
    pub split: fn(&mut dyn Input, u64, &mut dyn Sink, &Options) -> Result<()>,
    /// Writes the file again, using up every part.
    pub restore: fn(&mut dyn Parts, &mut dyn Write, &Options) -> Result<()>,
    /// Reads the metadata of the given frames from all the side bytes. Where all frames share it, it comes once.
    pub describe: Describe,
}

type Describe = fn(&[u8], Range<usize>, &Options) -> Result<Vec<Metadata>>;

impl Format {
    /// The code that pixel-codes this format, if there is any.
    pub(crate) fn source(self) -> Option<&'static Source> {
        match self {
            Self::Png => Some(&png::SOURCE),
            Self::Pnm => Some(&pnm::SOURCE),
            Self::JpegLs => Some(&jpegls::SOURCE),
            Self::Bmp => Some(&bmp::SOURCE),
            Self::Tiff => Some(&tiff::SOURCE),
            _ => None,
        }
    }

    /// The code for a format that a file says is pixel-coded.
    pub(crate) fn coded_source(self) -> Result<&'static Source> {
        self.source().ok_or_else(|| Error::newer(format_args!("coding of {}", self.name())))
    }

    fn describe(self, side: &[u8], frames: Range<usize>, options: &Options) -> Result<Vec<Metadata>> {
        let described = match self {
            Self::Samples => vec![bare::describe(side)?],
            _ => (self.coded_source()?.describe)(side, frames, options)?,
        };
        if described.is_empty() { Err(Error::damaged("a frame has no metadata")) } else { Ok(described) }
    }

    /// The metadata of one frame, from all the side bytes of a pixel-coded file.
    pub(crate) fn describe_one(self, side: &[u8], frame: usize, options: &Options) -> Result<Metadata> {
        self.describe(side, frame..frame + 1, options).map(|mut described| described.remove(0))
    }

    /// Gives metadata to images that are the frames from `first` on.
    pub(crate) fn describe_each(
        self,
        side: &[u8],
        first: usize,
        images: &mut [Image],
        options: &Options,
    ) -> Result<()> {
        let described = self.describe(side, first..first + images.len(), options)?;
        let mut held = 0;
        for (image, metadata) in images.iter_mut().zip(described.iter().cycle()) {
            held += metadata.bytes();
            options.limits.check_memory(held)?;
            image.metadata = metadata.clone();
        }
        Ok(())
    }
}
