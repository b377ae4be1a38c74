//! Each file format to and from its parts.

pub(crate) mod bare;
mod bmp;
pub(crate) mod intact;
pub(crate) mod jpegls;
pub(crate) mod png;
pub(crate) mod pnm;
pub(crate) mod preflate;
mod sniff;
pub(crate) mod tiff;

use std::ops::Range;

use crate::parts::Source;
use crate::{Error, Format, Image, Metadata, Options, Result};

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
